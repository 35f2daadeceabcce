package matfile

import (
	"bytes"
	"cmp"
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
	order binary.ByteOrder
	pick  array.Pick
	visit func(d decoder, h description, at place) error // may read an array's numbers
}

// A place says where an array lies.
type place struct {
	array.Place
	name    string // dotted, and the same for all the elements of a struct array
	depth   int
	isCell  bool // of the cell array of that name
	inArray bool // within a struct array
	hidden  bool // from visit
}

// deepest is the depth from which a stated size is trusted.
const deepest = 100

// walk visits an array and all within it. What it returns passes the rest, and is called only if more
// is to be read: that spares inflating a last field, which may be large.
func (w *walker) walk(e *element, at place) (pass func() error, err error) {
	d, h := decoder{e, w.order}, description{class: mxDouble, dims: []int{0, 0}}
	if e.N > 0 { // or else it is how MATLAB stores []
		if h, err = d.description(); err != nil {
			return nil, err
		}
	}
	if at.depth == 0 {
		at.name, at.hidden = h.name, h.name == "" // MATLAB keeps its objects' data in an unnamed variable
	}
	if !at.hidden {
		if err := w.visit(d, h, at); err != nil {
			return nil, err
		}
	}
	inner := place{Place: at.Place, name: at.name, depth: at.depth + 1, inArray: at.inArray, hidden: at.hidden || at.isCell}
	switch {
	case e.N == 0 || at.depth == deepest:
	case h.class == mxChar:
		_, text, err := d.next()
		e.padding, e.overstated = 0, true
		return func() error { return text.skip() }, err
	case h.class == mxCell:
		e.padding, e.overstated, inner.isCell = 0, true, true
		return w.members(d, h.count(), func(k float64) place {
			cell := inner
			cell.Place = at.Within("cell", int(k)+1)
			return cell
		})
	case h.class == mxStruct:
		e.padding, e.overstated = 0, true
		return w.fields(d, h, inner)
	}
	return e.skip, nil
}

func (w *walker) fields(d decoder, h description, inner place) (pass func() error, err error) {
	names, err := d.fieldNames()
	if err != nil {
		return nil, err
	}
	inner.inArray = inner.inArray || h.count() > 1
	inner.hidden = inner.hidden || inner.depth > array.MaxNesting
	return w.members(d, h.count()*float64(len(names)), func(k float64) place {
		field, element := inner, int(k)/len(names)
		field.name += "." + names[int(k)%len(names)]
		if h.count() > 1 {
			field.Place = inner.Within("element", element+1)
		}
		field.hidden = inner.hidden || !w.pick.Keeps(inner.name, element+1)
		return field
	})
}

// A blamed error already names its place.
type blamed struct{ error }

func (b blamed) Unwrap() error { return b.error }

// members walks so many arrays, each at its own place.
func (w *walker) members(d decoder, count float64, placeOf func(k float64) place) (pass func() error, err error) {
	pass = func() error { return nil }
	for k := 0.0; k < count; k++ {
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
