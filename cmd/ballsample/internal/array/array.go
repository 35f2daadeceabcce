// Package array holds the numbers that a file of draws gave, in the shape that it
// stated, and the ways to read matrices out of that shape.
package array

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// An Array is a file's numbers.
type Array struct {
	Shape   []int
	Strides []int     // in entries
	Data    []float64 // with a complex entry as two reals
	Complex bool

	DrawsLast bool // the format's convention for three axes is n×m×K, as in MATLAB, and not K×n×m
	Fixed     bool // the file marks where each matrix ends, so the first axis is that of the draws
	// Uneven is set for a table whose blank lines do not cut it into matrices of one size. It then has two axes.
	Uneven error
	// Twin is the real array that JSON's [re,im] pairs could also be.
	Twin *Array

	// For text: the most significant digits in any entry, and half a unit in the
	// finest decimal place. Digits is 0 for binary data.
	Digits   int
	Rounding float64

	Notes []string // about what was skipped
}

// Parts returns the reals in an entry.
func (a *Array) Parts() int {
	if a.Complex {
		return 2
	}
	return 1
}

// SetShape lays the data out with the last index running fastest, or else the first.
func (a *Array) SetShape(columnMajor bool, shape ...int) {
	a.Shape, a.Strides = shape, make([]int, len(shape))
	stride := 1
	for k := range shape {
		if !columnMajor {
			k = len(shape) - 1 - k
		}
		a.Strides[k], stride = stride, stride*shape[k]
	}
}

// Reserve makes room for n more reals, of at most total, if there is memory.
func (a *Array) Reserve(n, total int) error {
	if len(a.Data)+n <= cap(a.Data) {
		return nil
	}
	capacity := max(len(a.Data)+n, min(2*len(a.Data), total))
	if err := limits.Memory(8 * float64(capacity)); err != nil {
		return err
	}
	a.Data = append(dense.Alloc[float64](capacity)[:0], a.Data...)
	return nil
}

// Load appends count values of so many bytes each. Memory grows only as they arrive.
// It returns how many bytes it read, and io.ErrUnexpectedEOF if they were too few.
func (a *Array) Load(
	ctx context.Context, r io.Reader, count, size int, decode func(dst []float64, src []byte),
) (read int, err error) {
	const chunk = 1 << 14
	raw, total := make([]byte, min(chunk, count)*size), len(a.Data)+count
	for len(a.Data) < total {
		have, n := len(a.Data), min(chunk, total-len(a.Data))
		got, err := io.ReadFull(r, raw[:n*size])
		read += got
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		if err := cmp.Or(ctx.Err(), err, a.Reserve(n, total)); err != nil {
			return read, err
		}
		a.Data = a.Data[:have+n]
		decode(a.Data[have:], raw[:n*size])
	}
	return read, nil
}

// MakeComplex gives real entries an imaginary part of 0.
func (a *Array) MakeComplex() error {
	n := len(a.Data)
	if a.Complex {
		return nil
	}
	if err := a.Reserve(n, 2*n); err != nil {
		return err
	}
	a.Data, a.Complex = a.Data[:2*n], true
	for k := n - 1; k >= 0; k-- {
		a.Data[2*k], a.Data[2*k+1] = a.Data[k], 0
	}
	return nil
}

// appendMatrices adds those of a cell, or of one element's field, to a stack that starts as an empty Array.
// It may change cell.
func (a *Array) appendMatrices(cell *Array) error {
	cell.dropUnitAxes()
	r, ok := cell.Conventional()
	if !ok {
		return fault.Invalidf("it is %s, which is neither a matrix nor a stack of them", Dims(cell.Shape))
	}
	if a.Shape != nil && (r.Rows != a.Shape[1] || r.Cols != a.Shape[2]) {
		return fault.Invalidf("it is %s, and all must hold matrices of one size, which so far is %s",
			Dims(cell.Shape), Dims(a.Shape[1:]))
	}
	if a.Complex != cell.Complex { // MATLAB drops imaginary parts that are all zero
		if err := cmp.Or(a.MakeComplex(), cell.MakeComplex()); err != nil {
			return err
		}
	}
	data, err := r.Matrices(r.Count)
	if err := cmp.Or(err, a.Reserve(len(data), math.MaxInt)); err != nil {
		return err
	}
	a.Data, a.Fixed = append(a.Data, data...), true
	a.Digits, a.Rounding = max(a.Digits, cell.Digits), min(cmp.Or(a.Rounding, cell.Rounding), cell.Rounding)
	a.SetShape(false, len(a.Data)/(a.Parts()*r.Rows*r.Cols), r.Rows, r.Cols)
	return nil
}

// dropUnitAxes brings an array of more than three axes down to three, if enough have length 1. It starts
// on the side of the draws' axis, since a matrix may well have one row or one column.
func (a *Array) dropUnitAxes() {
	stated := Dims(a.Shape)
	for len(a.Shape) > 3 && slices.Contains(a.Shape, 1) {
		k := slices.Index(a.Shape, 1)
		for a.DrawsLast && slices.Contains(a.Shape[k+1:], 1) {
			k += 1 + slices.Index(a.Shape[k+1:], 1)
		}
		a.Shape = slices.Concat(a.Shape[:k], a.Shape[k+1:])
		a.Strides = slices.Concat(a.Strides[:k], a.Strides[k+1:])
	}
	if Dims(a.Shape) != stated {
		a.Notes = append(a.Notes, fmt.Sprintf("read the shape %s as %s", stated, Dims(a.Shape)))
	}
}

// Check refuses an array that cannot be matrices, and names an entry that is not finite. It drops
// spare axes of length 1.
func (a *Array) Check() error {
	a.dropUnitAxes()
	if len(a.Shape) == 0 || len(a.Shape) > 3 || len(a.Data) == 0 {
		return fault.Invalidf("the array has shape %v, and must be one matrix or a stack of them, with three axes",
			a.Shape)
	}
	at := slices.IndexFunc(a.Data, func(x float64) bool { return math.IsNaN(x - x) })
	if at < 0 {
		return nil
	}
	names := []string{"matrix", "row", "column"}[3-len(a.Shape):]
	if a.DrawsLast && len(a.Shape) == 3 {
		names = []string{"row", "column", "matrix"}
	}
	for k, name := range names {
		names[k] = fmt.Sprint(name, " ", at/a.Parts()/a.Strides[k]%a.Shape[k]+1)
	}
	return fault.Invalidf("%s: %v is not a finite number", strings.Join(names, ", "), a.Data[at])
}

// Dims writes a shape as 3×5×200.
func Dims(shape []int) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", "×")
}
