package drawfile

import (
	"archive/zip"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/format/npy"
	"github.com/ballsample/ballsample/internal/format/sniff"
	"github.com/ballsample/ballsample/internal/num/scalar"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// UnknownSize is the size of a pipe.
const UnknownSize = -1

// loadNPY reads all that follows the header of a .npy file of the given size.
func loadNPY(ctx context.Context, r io.Reader, h *npy.Header, size int64) (*array.Array, error) {
	a := &array.Array{Complex: h.Complex}
	a.SetShape(h.Fortran, h.Shape...)
	if h.Type == scalar.F16 {
		a.Rounding = 0x1p-25 // of its subnormal numbers
	}
	reals := h.Len * a.Parts()
	// Only a file's real size justifies allocating ahead; a pipe must deliver first.
	if size != UnknownSize {
		if err := h.CheckSize(size); err != nil {
			return nil, err
		}
		if err := a.Reserve(reals, reals); err != nil {
			return nil, err
		}
	}
	read, err := a.Load(ctx, r, reals, h.Type.Size(), func(dst []float64, src []byte) {
		if h.BigEndian {
			h.Type.Swap(src)
		}
		h.Type.Decode(dst, src)
	})
	if err == nil { // the end is expected, where an archive also verifies its checksum
		var extra int
		extra, err = io.ReadFull(r, make([]byte, 1))
		read += extra
	}
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, err
	}
	return a, h.CheckSize(h.Offset + int64(read))
}

// readArchive adds the arrays of a .npz file to w.
func readArchive(ctx context.Context, r io.ReaderAt, size int64, w *array.Workspace) error {
	archive, err := zip.NewReader(r, size)
	if err != nil {
		return fault.Invalidf("the zip archive is truncated or damaged: %w", err)
	}
	members := slices.DeleteFunc(archive.File, func(file *zip.File) bool {
		return !strings.HasSuffix(file.Name, ".npy") || strings.HasPrefix(file.Name, "__MACOSX/")
	})
	if len(members) == 0 {
		return sniff.Mistake([]byte(sniff.Zip))
	}
	for _, file := range members {
		if err := cmp.Or(ctx.Err(), readMember(ctx, file, w)); err != nil {
			return fmt.Errorf("%s: %w", file.Name, fault.Damaged(err))
		}
	}
	return nil
}

func readMember(ctx context.Context, file *zip.File, w *array.Workspace) error {
	member, err := file.Open()
	if err != nil {
		return err
	}
	defer func() { _ = member.Close() }() // it was only read
	at := array.Top(strings.TrimSuffix(file.Name, ".npy"))
	h, err := npy.ReadHeader(member)
	const oneNumber = 128 + 8 // bytes, with the header
	switch {
	case errors.Is(err, npy.ErrType) && file.UncompressedSize64 <= oneNumber: // such as a seed
		return w.Add(at, []int{1}, array.NotFloats, nil)
	case errors.Is(err, npy.ErrType):
		return w.Add(at, nil, array.NotFloats, nil)
	case err != nil:
		return err
	}
	return w.Add(at, h.Shape, nil, func() (*array.Array, error) {
		if err := limits.Memory(float64(file.UncompressedSize64)); err != nil {
			return nil, err
		}
		return loadNPY(ctx, member, h, UnknownSize)
	})
}
