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
	"github.com/ballsample/ballsample/internal/sys/fault"
)

const headerLen = 128

// Is reports whether a file that starts so is a level 5 MAT-file.
func Is(start []byte) bool {
	return len(start) >= headerLen &&
		slices.Contains([]string{"\x00\x01IM", "\x01\x00MI"}, string(start[headerLen-4:headerLen]))
}

// Read adds the variables of a level 5 MAT-file to w.
func Read(ctx context.Context, in *bufio.Reader, w *array.Workspace) error {
	d := decoder{interruptible{ctx, in}, binary.LittleEndian}
	var header [headerLen]byte
	if _, err := io.ReadFull(in, header[:]); err != nil {
		return err
	} else if header[headerLen-1] == 'I' {
		d.order = binary.BigEndian
	}
	for number := 1; ; number++ {
		if _, err := in.Peek(1); errors.Is(err, io.EOF) {
			return nil
		}
		if err := d.variable(&walker{ctx: ctx, order: d.order, Workspace: w}); err != nil {
			return fmt.Errorf("variable number %d: %w", number, fault.Damaged(err))
		}
	}
}

// variable walks through the next one, which may be compressed.
func (d decoder) variable(w *walker) error {
	kind, stored, err := d.next()
	if err != nil {
		return err
	}
	content, compressed := stored, kind == miCompressed
	if compressed {
		inflated, err := zlib.NewReader(stored)
		if err != nil {
			return err
		}
		if kind, content, err = (decoder{inflated, d.order}).next(); err != nil {
			return err
		}
	}
	if kind != miMatrix {
		return fault.Invalidf("it has type %d, which is not an array", kind)
	}
	pass, err := w.walk(content, array.Place{})
	switch {
	case err != nil:
		return err
	case !compressed:
		return pass()
	case w.loaded: // or else the rest need not be inflated
		err = cmp.Or(pass(), verify(content))
	}
	stored.padding = 0 // a compressed element has none
	return cmp.Or(err, stored.skip())
}

// verify reads to the end of a compressed stream, where its checksum is. MATLAB leaves some unended.
func verify(content *element) error {
	if _, err := io.CopyN(io.Discard, content.R, content.N+1); err == nil {
		return fault.Invalidf("it inflates to more than its stated size")
	} else if !endsEarly(err) {
		return err
	}
	return nil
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
