package drawfile

import (
	"archive/zip"
	"cmp"
	"context"
	"errors"
	"io"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/format/npy"
	"github.com/ballsample/ballsample/internal/num/scalar"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// UnknownSize is the size of a pipe.
const UnknownSize = -1

// listNPY reads the header of a .npy file of the given size.
func listNPY(ctx context.Context, r io.Reader, size int64) ([]array.Variable, error) {
	h, err := npy.ReadHeader(r)
	if err != nil {
		return nil, err
	}
	load := func() (*array.Array, error) { return loadNPY(ctx, r, h, size) }
	return []array.Variable{{Shape: h.Shape, Load: load}}, nil
}

// loadNPY reads all that follows the header.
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

// listArchive lists the arrays of a .npz file.
func listArchive(ctx context.Context, r io.ReaderAt, size int64) (variables []array.Variable, err error) {
	archive, err := zip.NewReader(r, size)
	if err != nil {
		return nil, fault.Invalidf("the zip archive is truncated or damaged: %w", err)
	}
	for _, file := range archive.File {
		name, isArray := strings.CutSuffix(file.Name, ".npy")
		if !isArray || strings.HasPrefix(name, "__MACOSX/") {
			continue
		}
		v := array.Variable{Name: name, Load: func() (*array.Array, error) {
			if err := limits.Memory(float64(file.UncompressedSize64)); err != nil {
				return nil, err
			}
			return readMember(file, func(r io.Reader) (*array.Array, error) {
				h, err := npy.ReadHeader(r)
				if err != nil {
					return nil, err
				}
				return loadNPY(ctx, r, h, UnknownSize)
			})
		}}
		// A damaged member stays a candidate, so that loading it gives the cause.
		h, err := readMember(file, npy.ReadHeader)
		v.Shape = []int{1, 1, 1}
		if err == nil {
			v.Shape = h.Shape
		} else if errors.Is(err, npy.ErrType) {
			v.Shape, v.Other = nil, array.NotFloats
			if oneNumber := uint64(128 + 8); file.UncompressedSize64 <= oneNumber { // such as a seed
				v.Shape = []int{1}
			}
		}
		variables = append(variables, v)
		if err := cmp.Or(ctx.Err(), limits.Variables(len(variables))); err != nil {
			return nil, err
		}
	}
	return variables, nil
}

func readMember[T any](file *zip.File, read func(io.Reader) (*T, error)) (result *T, err error) {
	member, err := file.Open()
	if err == nil {
		defer func() { _ = member.Close() }() // it was only read
		result, err = read(member)
	}
	return result, fault.Damaged(err)
}
