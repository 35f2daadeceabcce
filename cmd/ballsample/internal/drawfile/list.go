package drawfile

import (
	"bufio"
	"context"
	"errors"
	"io"
	"slices"
	"strconv"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile/text"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// A List is the real numbers of a file, row by row. Those of a text are as it wrote them, and a binary
// float is the shortest decimal that reads back as that float64.
type List struct {
	Numbers         []string
	Width           int   // of a row, or 0 if it has none
	Ragged          error // why the lines of a text are not rows
	Notes, Warnings []string
}

// ReadList reads a vector or a table from any format of draws. positive says that it cannot hold 0.
func ReadList(ctx context.Context, r io.Reader, size int64, positive bool) (*List, error) {
	a, err := read(ctx, r, size, "", func(in *bufio.Reader) (*array.Array, error) {
		return text.ReadList(ctx, in, positive)
	})
	if err == nil {
		err = a.Rival
	}
	if variables, ok := errors.AsType[array.SeveralError](err); ok {
		err = fault.Invalidf("it holds several arrays: %s; save the one that you want alone", string(variables))
	}
	if err != nil {
		return nil, err
	}
	list := &List{Numbers: a.Texts, Width: a.Shape[len(a.Shape)-1], Notes: a.Notes, Warnings: a.Warnings}
	longAxes := slices.DeleteFunc(slices.Clone(a.Shape), func(size int) bool { return size == 1 })
	switch {
	case a.Complex:
		return nil, fault.Invalidf("it holds complex numbers, or pairs of them in a table")
	case a.Texts != nil && len(a.Texts) == list.Width && a.Uneven != nil:
		list.Width, list.Ragged = 0, a.Uneven
	case a.Texts != nil:
	case len(longAxes) > 2:
		return nil, fault.Invalidf("the array is %s, and must be a vector or a table", array.Dims(a.Shape))
	default:
		if len(a.Shape) == 1 { // a vector is a column, whose rows are the draws if each takes one number
			list.Width = 1
		}
		list.Numbers, err = shortestDecimals(a)
	}
	return list, err
}

// shortestDecimals writes the entries with the last index running fastest.
func shortestDecimals(a *array.Array) ([]string, error) {
	const bytesEach = 64 // for the digits, and for this slice's and the job's pointers to them
	if err := limits.Memory(bytesEach * float64(len(a.Data))); err != nil {
		return nil, err
	}
	numbers := make([]string, len(a.Data))
	for i := range numbers {
		at, rest := 0, i
		for axis := len(a.Shape) - 1; axis >= 0; axis-- {
			at += rest % a.Shape[axis] * a.Strides[axis]
			rest /= a.Shape[axis]
		}
		numbers[i] = strconv.FormatFloat(a.Data[at], 'g', -1, 64)
	}
	return numbers, nil
}
