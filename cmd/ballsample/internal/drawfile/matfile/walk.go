package matfile

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// A walker goes through a stored variable, and through the fields and cells within it.
//
// It finds the end of text, a struct or a cell array from what that holds, as SciPy does. Octave overstates
// the size of some short texts, and so of all that holds them.
type walker struct {
	*array.Workspace
	ctx    context.Context
	order  binary.ByteOrder
	loaded bool // some numbers
}

// deepest is the depth from which a stated size is trusted.
const deepest = 100

// walk adds an array and all within it to the workspace. What it returns passes the rest, and is called only
// if more is to be read: that spares inflating a last field, which may be large.
func (w *walker) walk(e *element, at array.Place) (pass func() error, err error) {
	d, h := decoder{e, w.order}, description{class: mxDouble, dims: []int{0, 0}}
	if e.N > 0 { // or else it is how MATLAB stores []
		if h, err = d.description(); err != nil {
			return nil, err
		}
	}
	if at.Depth == 0 {
		at = array.Top(h.name)
		at.Hidden = h.name == "" // MATLAB keeps its objects' data in an unnamed variable
	}
	err = w.Add(at, h.dims, h.kind(), func() (*array.Array, error) {
		w.loaded = true
		return d.loadNumbers(w.ctx, h)
	})
	switch {
	case err != nil || e.N == 0 || at.Depth == deepest:
	case h.class == mxChar:
		_, text, err := d.next()
		return func() error { return text.skip() }, err
	case h.class == mxCell:
		return w.members(d, h.count(), at.Cell)
	case h.class == mxStruct:
		names, err := d.fieldNames()
		if err != nil {
			return nil, err
		}
		return w.members(d, h.count()*float64(len(names)), func(k int) array.Place {
			return w.Field(at, names[k%len(names)], k/len(names), h.count())
		})
	}
	return e.skip, err
}

// A blamed error already names its place.
type blamed struct{ error }

func (b blamed) Unwrap() error { return b.error }

// members walks so many arrays, each at its own place.
func (w *walker) members(d decoder, count float64, placeOf func(k int) array.Place) (pass func() error, err error) {
	pass = func() error { return nil }
	for k := 0; float64(k) < count; k++ {
		var member *element
		at := placeOf(k)
		if err = pass(); err == nil {
			_, member, err = d.next()
		}
		if err == nil {
			pass, err = w.walk(member, at)
		}
		if err != nil && !errors.As(err, new(blamed)) {
			err = blamed{at.Blame(err)}
		}
		if err != nil {
			return nil, err
		}
	}
	return pass, nil
}

// fieldNames reads what follows a struct's description: the room for each name, and then the names.
func (d decoder) fieldNames() (names []string, err error) {
	room, err := d.short("length of field names")
	if err != nil || len(room) != 4 {
		return nil, cmp.Or(err, fault.Invalidf("it is a struct with no length for its field names"))
	}
	_, packed, err := d.next()
	if err != nil {
		return nil, err
	}
	const longestName = 4096
	length := int64(d.order.Uint32(room))
	if packed.N > 0 && (length == 0 || length > longestName || packed.N%length != 0) {
		return nil, fault.Invalidf("its field names are malformed")
	}
	for padded := make([]byte, min(length, longestName)); packed.N > 0; {
		if _, err := io.ReadFull(packed, padded); err != nil {
			return nil, truncated(err)
		}
		name, _, _ := bytes.Cut(padded, []byte{0})
		names = append(names, string(name[:min(len(name), array.MaxName)]))
		if err := limits.Variables(len(names)); err != nil {
			return nil, err
		}
	}
	return names, packed.skip()
}
