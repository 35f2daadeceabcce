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
	plain, variables, err := open(ctx, r, size, variable)
	switch {
	case err != nil:
		return nil, err
	case variable != "" && (plain != nil || len(variables) == 1 && variables[0].Name == ""):
		return nil, fault.Invalidf("this file has no variables: leave out --variable")
	case plain != nil:
		return plain.Matrices()
	}
	return array.Choose(variables, variable)
}

// open returns a table or JSON that is yet to be read, or else the file's arrays, which are yet to be loaded.
// That of a .npy file has no name.
func open(ctx context.Context, r io.Reader, size int64, variable string) (*text.File, []array.Variable, error) {
	in := bufio.NewReaderSize(r, 1<<16)
	start, err := in.Peek(sniff.Len)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, nil, err
	}
	var variables []array.Variable
	name, pick := array.SplitName(variable)
	switch isMAT, mistake := matfile.Is(start), sniff.Mistake(start); {
	case isMAT, bytes.HasPrefix(start, []byte(sniff.Zip)):
		file, seekable := r.(io.ReaderAt)
		if !seekable || size == UnknownSize {
			whole, err := readAll(ctx, in)
			if err != nil {
				return nil, nil, err
			}
			file, size = bytes.NewReader(whole), int64(len(whole))
		}
		if isMAT {
			variables, err = matfile.List(ctx, file, size, pick)
		} else if variables, err = listArchive(ctx, file, size); len(variables) == 0 {
			err = cmp.Or(err, mistake)
		}
	case mistake != nil:
		err = mistake
	case bytes.HasPrefix(start, []byte(npy.Magic)):
		variables, err = listNPY(ctx, in, size)
	default:
		file := text.Open(ctx, in)
		if !file.IsOctave() {
			return file, nil, nil
		}
		variables, err = file.Variables(name, pick)
	}
	return nil, variables, err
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
