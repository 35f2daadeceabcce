package drawfile

import (
	"context"
	"io"
	"slices"
	"strconv"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile/text"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// ReadList reads a vector or a table of real numbers from any format of draws. A binary float becomes the
// shortest decimal that reads back as that float64.
func ReadList(ctx context.Context, r io.Reader, size int64, spec text.ListSpec) (*text.List, error) {
	w := array.NewWorkspace("")
	w.Admit = spec.Admit
	if plain, err := open(ctx, r, size, w); err != nil {
		return nil, err
	} else if plain != nil {
		return plain.List(spec)
	}
	a, err := w.Sole()
	if err != nil {
		return nil, err
	}
	longAxes := slices.DeleteFunc(slices.Clone(a.Shape), func(size int) bool { return size == 1 })
	if a.Complex || len(longAxes) > 2 {
		return nil, fault.Invalidf("it must hold a real vector or table, and not complex numbers or a stack of matrices")
	}
	list := &text.List{Width: a.Shape[len(a.Shape)-1], Notes: a.Notes}
	if len(a.Shape) == 1 { // a vector is a column, whose rows are the draws if each takes one number
		list.Width = 1
	}
	for i := range a.Data {
		at, rest := 0, i
		for axis, size := range slices.Backward(a.Shape) {
			at += rest % size * a.Strides[axis]
			rest /= size
		}
		list.Items = append(list.Items, strconv.FormatFloat(a.Data[at], 'g', -1, 64))
	}
	return list, nil
}
