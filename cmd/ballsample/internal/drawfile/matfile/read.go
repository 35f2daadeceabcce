package matfile

import (
	"bufio"
	"cmp"
	"compress/zlib"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/limits"
)

const headerLen = 128

// Is reports whether a file that starts so is a level 5 MAT-file.
func Is(start []byte) bool {
	return len(start) >= headerLen &&
		slices.Contains([]string{"\x00\x01IM", "\x01\x00MI"}, string(start[headerLen-4:headerLen]))
}

// List lists the variables of a level 5 MAT-file. It reads only their descriptions.
func List(ctx context.Context, r io.ReaderAt, size int64) (variables []array.Variable, err error) {
	var order binary.ByteOrder = binary.LittleEndian
	var mark [1]byte
	if _, err := r.ReadAt(mark[:], headerLen-1); err != nil {
		return nil, err
	} else if mark[0] == 'I' {
		order = binary.BigEndian
	}
	for at := int64(headerLen); at < size; {
		s := stored{r, order, at, size}
		v, length, err := s.describe(ctx)
		if err := cmp.Or(ctx.Err(), fault.Damaged(err), limits.Variables(len(variables)+1)); err != nil {
			return nil, fmt.Errorf("the variable at byte %d: %w", at, err)
		}
		at += length
		if v.Name != "" { // MATLAB keeps its objects' data in an unnamed one
			variables = append(variables, v)
		}
	}
	return variables, nil
}

// stored is where a variable lies in a file.
type stored struct {
	file     io.ReaderAt
	order    binary.ByteOrder
	at, size int64
}

// open returns the variable's content, inflated if need be, and its length in the file.
func (s stored) open() (content *element, length int64, err error) {
	kind, e, err := decoder{bufio.NewReader(io.NewSectionReader(s.file, s.at, s.size-s.at)), s.order}.next()
	if err != nil {
		return nil, 0, err
	}
	length = 8 + e.N
	if s.at+length > s.size {
		return nil, 0, fault.Invalidf("the file is truncated: it needs %d bytes, and there are %d", s.at+length, s.size)
	}
	if kind == miCompressed {
		inflated, err := zlib.NewReader(e)
		if err != nil {
			return nil, 0, err
		}
		if kind, e, err = (decoder{inflated, s.order}).next(); err != nil {
			return nil, 0, err
		}
	} else {
		length += e.padding
	}
	if kind != miMatrix {
		return nil, 0, fault.Invalidf("it has type %d, which is not an array", kind)
	}
	return e, length, nil
}

func (s stored) describe(ctx context.Context) (v array.Variable, length int64, err error) {
	content, length, err := s.open()
	if err != nil {
		return v, 0, err
	}
	d := decoder{content, s.order}
	h, err := d.description()
	if err != nil {
		return v, 0, err
	}
	v = array.Variable{Name: h.name, Shape: h.dims, Other: h.other(), Load: func() (*array.Array, error) {
		a, err := s.load(ctx)
		return a, fault.Damaged(err)
	}}
	if h.class == mxCell && h.count() > 0 {
		if _, first, err := d.next(); err == nil {
			if h, err := (decoder{first, s.order}).description(); err == nil && h.other() == "" {
				v.Cell, v.Other = true, ""
			}
		}
	}
	return v, length, nil
}

func (s stored) load(ctx context.Context) (*array.Array, error) {
	content, length, err := s.open()
	if err != nil {
		return nil, err
	}
	if err := limits.Inflation(float64(length), float64(content.N)); err != nil {
		return nil, err
	}
	d := decoder{content, s.order}
	h, err := d.description()
	if err != nil {
		return nil, err
	}
	load := d.loadNumbers
	if h.class == mxCell {
		load = d.loadCells
	}
	a, err := load(ctx, h)
	if inflated, ok := content.R.(io.ReadCloser); ok && err == nil {
		// The checksum is verified at the end of the stream.
		if _, err = io.CopyN(io.Discard, inflated, content.N+content.padding+1); err == nil {
			return nil, fault.Invalidf("it inflates to more than its stated size")
		} else if errors.Is(err, io.EOF) {
			err = nil
		}
	}
	return a, err
}
