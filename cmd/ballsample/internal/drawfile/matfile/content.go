package matfile

import (
	"cmp"
	"context"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A description is what precedes an array's data.
type description struct {
	name      string
	class     int
	isComplex bool
	isLogical bool
	dims      []int
}

func (d decoder) description() (h description, err error) {
	flags, err := d.short("class")
	if err != nil || len(flags) < 4 {
		return h, cmp.Or(err, fault.Invalidf("it has no class"))
	}
	h.class = int(d.order.Uint32(flags) & 0xff)
	h.isComplex = d.order.Uint32(flags)&complexFlag != 0
	h.isLogical = d.order.Uint32(flags)&logicalFlag != 0
	if h.class != mxOpaque { // strings, tables and other objects have no dimensions here
		dims, err := d.short("shape")
		if err != nil || len(dims) < 8 {
			return h, cmp.Or(err, fault.Invalidf("it has fewer than two dimensions"))
		}
		for ; len(dims) >= 4; dims = dims[4:] {
			h.dims = append(h.dims, int(d.order.Uint32(dims)))
		}
	}
	name, err := d.short("name")
	h.name = string(name)
	return h, err
}

func (h description) count() float64 { return array.Product(h.dims) }

// kind returns nil for an array of doubles or singles.
func (h description) kind() *array.Kind {
	switch {
	case h.class == mxDouble, h.class == mxSingle:
		return nil
	case h.class == mxSparse:
		return array.Sparse
	case h.isLogical:
		return array.Logical
	case h.class > mxSingle && h.class <= mxUint64:
		return array.Integers
	case h.class == mxCell:
		return array.Cells
	case h.class == mxChar:
		return array.Text
	case h.class == mxStruct && h.count() == 1:
		return array.Struct
	case h.class == mxStruct:
		return array.StructArray
	}
	return array.Object
}

func (d decoder) loadNumbers(ctx context.Context, h description) (*array.Array, error) {
	a, err := d.loadPart(ctx, h.count())
	if err != nil {
		return nil, err
	}
	a.SetShape(true, h.dims...)
	if h.isComplex {
		imaginary, err := d.loadPart(ctx, h.count())
		if err := cmp.Or(err, a.MakeComplex()); err != nil {
			return nil, err
		}
		for k, y := range imaginary.Data {
			a.Data[2*k+1] = y
		}
	}
	a.DrawsLast = true
	return a, nil
}
