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
	return read(ctx, r, size, variable, func(in *bufio.Reader) (*array.Array, error) {
		return text.Read(ctx, in, variable)
	})
}

func read(
	ctx context.Context, r io.Reader, size int64, variable string, readText func(*bufio.Reader) (*array.Array, error),
) (*array.Array, error) {
	in := bufio.NewReaderSize(r, 1<<16)
	start, err := in.Peek(sniff.Len)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	isMAT := matfile.Is(start)
	mistake := sniff.Mistake(start)
	switch {
	case isMAT, bytes.HasPrefix(start, []byte(sniff.Zip)):
	case mistake != nil:
		return nil, mistake
	case !bytes.HasPrefix(start, []byte(npy.Magic)):
		return readText(in)
	case variable != "":
		return nil, fault.Invalidf("a .npy file has no variables: leave out --variable")
	default:
		a, err := readNPY(ctx, in, size)
		if err != nil {
			return nil, err
		}
		return a, a.Check()
	}
	file, seekable := r.(io.ReaderAt)
	if !seekable || size == UnknownSize {
		whole, err := readAll(ctx, in)
		if err != nil {
			return nil, err
		}
		file, size = bytes.NewReader(whole), int64(len(whole))
	}
	if isMAT {
		name, pick := array.SplitName(variable)
		variables, err := matfile.List(ctx, file, size, pick)
		if err := cmp.Or(err, pick.Check(variables)); err != nil {
			return nil, err
		}
		return array.Choose(variables, name)
	}
	variables, err := listArchive(ctx, file, size)
	if err != nil || len(variables) == 0 {
		return nil, cmp.Or(err, mistake)
	}
	return array.Choose(variables, variable)
}

// readAll holds a pipe's content, for formats that are not read in order.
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
