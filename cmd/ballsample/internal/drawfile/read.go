package drawfile

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile/matfile"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile/text"
	"github.com/ballsample/ballsample/internal/format/npy"
	"github.com/ballsample/ballsample/internal/format/sniff"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// Read reads any format of draws, telling them apart by content. variable may name one
// array of a file that holds several.
func Read(ctx context.Context, r io.Reader, size int64, variable string) (*array.Array, error) {
	w := array.NewWorkspace(variable)
	plain, err := open(ctx, r, size, w)
	switch {
	case err != nil:
		return nil, err
	case plain == nil:
		return w.Choose()
	case variable != "":
		return nil, fault.Invalidf("this text has no variables: leave out --variable")
	}
	return plain.Matrices()
}

// open adds the file's arrays to w. If it is a table or JSON instead, open returns it unread.
func open(ctx context.Context, r io.Reader, size int64, w *array.Workspace) (*text.File, error) {
	in := bufio.NewReaderSize(r, 1<<16)
	start, err := in.Peek(sniff.Len)
	switch mistake := sniff.Mistake(start); {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case matfile.Is(start):
		return nil, matfile.Read(ctx, in, w)
	case bytes.HasPrefix(start, []byte(sniff.Zip)):
		file, seekable := r.(io.ReaderAt)
		if !seekable || size == UnknownSize {
			whole, err := readAll(ctx, in)
			if err != nil {
				return nil, err
			}
			file, size = bytes.NewReader(whole), int64(len(whole))
		}
		return nil, readArchive(ctx, file, size, w)
	case mistake != nil:
		return nil, mistake
	case bytes.HasPrefix(start, []byte(npy.Magic)):
		h, err := npy.ReadHeader(in)
		if err != nil {
			return nil, err
		}
		return nil, w.Add(array.Top(""), h.Shape, nil, func() (*array.Array, error) { return loadNPY(ctx, in, h, size) })
	}
	file := text.Open(ctx, in)
	if file.IsOctave() {
		return nil, file.ReadOctave(w)
	}
	return file, nil
}

// readAll holds a pipe's content, since a zip archive is not read in order.
func readAll(ctx context.Context, r io.Reader) ([]byte, error) {
	var whole bytes.Buffer
	for {
		piece := int64(max(1<<16, whole.Len()))
		if err := cmp.Or(ctx.Err(), limits.Memory(3*float64(piece))); err != nil {
			return nil, err
		}
		whole.Grow(int(piece) + bytes.MinRead)
		if _, err := io.CopyN(&whole, r, piece); errors.Is(err, io.EOF) {
			return whole.Bytes(), nil
		} else if err != nil {
			return nil, err
		}
	}
}
