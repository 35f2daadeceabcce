package matfile

import (
	"bufio"
	"compress/zlib"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

const headerLen = 128

// Is reports whether a file that starts so is a level 5 MAT-file.
func Is(start []byte) bool {
	return len(start) >= headerLen &&
		slices.Contains([]string{"\x00\x01IM", "\x01\x00MI"}, string(start[headerLen-4:headerLen]))
}

// List lists the variables of a level 5 MAT-file, and the fields of its structs. It keeps only their descriptions.
func List(ctx context.Context, r io.ReaderAt, size int64, pick array.Pick) ([]array.Variable, error) {
	var order binary.ByteOrder = binary.LittleEndian
	var mark [1]byte
	if _, err := r.ReadAt(mark[:], headerLen-1); err != nil {
		return nil, err
	} else if mark[0] == 'I' {
		order = binary.BigEndian
	}
	var listing array.Listing
	for at := int64(headerLen); at < size; {
		length, err := stored{r, order, at, size, pick}.list(ctx, &listing)
		if err != nil {
			return nil, fmt.Errorf("the variable at byte %d: %w", at, fault.Damaged(err))
		}
		at += length
	}
	return listing.Variables, nil
}

// stored is where a variable lies in a file.
type stored struct {
	file     io.ReaderAt
	order    binary.ByteOrder
	at, size int64
	pick     array.Pick
}

// list adds the variable and its fields to a listing, and returns its length in the file.
func (s stored) list(ctx context.Context, listing *array.Listing) (length int64, err error) {
	content, length, err := s.open(ctx)
	if err != nil {
		return 0, err
	}
	latest := 0
	w := walker{s.order, s.pick, func(_ decoder, h description, at place) (err error) {
		if at.isCell {
			if h.other() != nil {
				listing.Variables[latest].SpoilCell(at.Place)
			}
			return nil
		}
		v := array.Variable{Name: at.name, IsField: at.depth > 0, InArray: at.inArray, Shape: h.dims, Other: h.other()}
		v.Place = at.Place
		v.Load = func() (*array.Array, error) {
			a, err := s.load(ctx, at.name)
			return a, fault.Damaged(err)
		}
		if h.class == mxCell && h.count() > 0 {
			v.Cell, v.Other = true, nil
		} else if h.class == mxStruct && at.depth == array.MaxNesting {
			v.Other = array.DeepStruct
		}
		latest, err = listing.Add(v)
		return err
	}}
	stated := content.N
	pass, err := w.walk(content, place{})
	if _, compressed := content.R.(io.Closer); err == nil && content.overstated && !compressed {
		err = pass()
		length = 8 + stated - content.N
	}
	if s.at+length > s.size && (err != nil || s.at+length-s.size > content.padding) {
		return 0, fault.Invalidf("the file is truncated: it needs %d bytes, and there are %d", s.at+length, s.size)
	}
	return length, err
}

// open returns the variable's content, inflated if need be, and its length in the file.
func (s stored) open(ctx context.Context) (content *element, length int64, err error) {
	section := interruptible{ctx, io.NewSectionReader(s.file, s.at, s.size-s.at)}
	kind, e, err := decoder{bufio.NewReader(section), s.order}.next()
	if err != nil {
		return nil, 0, err
	}
	length = 8 + e.N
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

// An interruptible reader stops when its context is done. Skipping a large field can take long.
type interruptible struct {
	ctx context.Context
	io.Reader
}

func (r interruptible) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.Reader.Read(p)
}

// load gathers the numbers of that name: one array, or the matrices of many cells or elements.
func (s stored) load(ctx context.Context, name string) (*array.Array, error) {
	content, _, err := s.open(ctx)
	if err != nil {
		return nil, err
	}
	found := new(array.Array)
	w := walker{s.order, s.pick, func(d decoder, h description, at place) error {
		if at.name != name || h.other() != nil || h.count() == 0 && !at.isCell {
			return nil
		}
		a, err := new(array.Array), error(nil)
		if a.Shape = h.dims; h.count() > 0 {
			a, err = d.loadNumbers(ctx, h)
		}
		if err == nil && (at.isCell || at.inArray) {
			return found.AppendCell(a)
		}
		found = a
		return err
	}}
	pass, err := w.walk(content, place{})
	if _, compressed := content.R.(io.Closer); err != nil || !compressed {
		return found, err
	}
	if err := pass(); err != nil {
		return nil, err
	}
	// The checksum is verified at the end of the stream, if it has one: MATLAB leaves some unended.
	if _, err = io.CopyN(io.Discard, content.R, content.N+1); err == nil {
		return nil, fault.Invalidf("it inflates to more than its stated size")
	} else if !endsEarly(err) {
		return nil, err
	}
	return found, nil
}
