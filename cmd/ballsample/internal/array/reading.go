package array

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// A Reading is one way to find matrices in an array.
type Reading struct {
	Array             *Array
	Count, Rows, Cols int
	Layout            string // in words
	strides           [3]int // between matrices, rows and columns
}

func (r Reading) String() string {
	field := ""
	if r.Array.Complex {
		field = "complex "
	}
	return strings.TrimSpace(fmt.Sprintf("%d of %s%d×%d %s", r.Count, field, r.Rows, r.Cols, r.Layout))
}

func (a *Array) reading(layout string, count, rows, cols int, strides ...int) Reading {
	for k, size := range []int{count, rows, cols} {
		if size == 1 { // so that equal readings have equal strides
			strides[k] = 0
		}
	}
	return Reading{a, count, rows, cols, layout, [3]int(strides)}
}

// Same reports whether two readings give the same matrices.
func (r Reading) Same(other Reading) bool {
	other.Layout = r.Layout
	return r == other
}

// Conventional returns the reading that the format gives the array: a stack of matrices, or a single one.
// A vector has none, and nor has an uneven table.
func (a *Array) Conventional() (r Reading, ok bool) {
	switch {
	case len(a.Shape) == 3 && a.DrawsLast:
		return a.along(2), true
	case len(a.Shape) == 3:
		return a.along(0), true
	case len(a.Shape) == 2 && a.Uneven == nil:
		return a.reading("", 1, a.Shape[0], a.Shape[1], 0, a.Strides[0], a.Strides[1]), true
	}
	return r, false
}

// along takes one of three axes for that of the draws.
func (a *Array) along(axis int) Reading {
	others := slices.Delete([]int{0, 1, 2}, axis, axis+1)
	i, j := others[0], others[1]
	layout := fmt.Sprintf("along the %s axis", []string{"first", "middle", "last"}[axis])
	return a.reading(layout, a.Shape[axis], a.Shape[i], a.Shape[j], a.Strides[axis], a.Strides[i], a.Strides[j])
}

// Readings returns every way to read n×m matrices that respects the array's shape. order is "row" or "column"
// if the matrices are said to be flattened, and otherwise empty.
func (a *Array) Readings(n, m int, order string) (distinct []Reading) {
	var all []Reading
	for axis := 0; axis < 3 && len(a.Shape) == 3 && !a.Fixed; axis++ {
		if r := a.along(axis); r.Rows == n && r.Cols == m {
			all = append(all, r)
		}
	}
	if len(all) == 0 {
		all = a.inTable(n, m, order)
	}
	for _, r := range all {
		if !slices.ContainsFunc(distinct, r.Same) {
			distinct = append(distinct, r)
		}
	}
	return distinct
}

// inTable reads an array that has at most two axes longer than 1, or batches of flattened matrices.
func (a *Array) inTable(n, m int, order string) []Reading {
	shape, strides := slices.Clone(a.Shape), slices.Clone(a.Strides)
	switch k := slices.Index(shape, 1); {
	case len(shape) == 3 && k >= 0:
		shape = slices.Delete(shape, k, k+1)
		strides = slices.Delete(strides, k, k+1)
	case len(shape) == 3 && a.Fixed && shape[2] == n*m:
		shape, strides = []int{shape[0] * shape[1], shape[2]}, strides[1:]
	case len(shape) == 1:
		shape, strides = append(shape, 1), append(strides, 1)
	}
	if len(shape) != 2 || shape[0]*shape[1]%(n*m) != 0 {
		return nil
	}
	height, width := shape[0], shape[1]
	down, across := strides[0], strides[1]
	count := height * width / (n * m)
	flattened := func(layout string, between, step int) Reading {
		if order == "column" {
			return a.reading(layout+", column by column", count, n, m, between, step, n*step)
		}
		return a.reading(layout+", row by row", count, n, m, between, m*step, step)
	}
	var whole, flat []Reading
	// Where the file marks the ends of matrices, none of them runs across a mark.
	if width == m && height%n == 0 && !a.Fixed {
		whole = append(whole, a.reading("one below another", count, n, m, n*down, down, across))
	}
	if height == n && width%m == 0 && !a.Fixed {
		whole = append(whole, a.reading("side by side", count, n, m, m*across, down, across))
	}
	if min(n, m) == 1 && whole != nil { // vectors that lie as they stand were not flattened
		return whole
	}
	if width == n*m {
		flat = append(flat, flattened("one to a row", down, across))
	}
	if height == n*m && !a.Fixed {
		flat = append(flat, flattened("one to a column", across, down))
	}
	if len(flat) == 0 && (min(height, width) == 1 || n*m == 1) {
		flat = append(flat, flattened("as one run of values", n*m, 1))
	}
	if order != "" && len(flat) > 0 {
		return flat
	}
	return append(whole, flat...)
}

// Matrices returns the first count of them, one after another and row by row. The
// result may be the array's own data.
func (r Reading) Matrices(count int) ([]float64, error) {
	a, parts := r.Array, r.Array.Parts()
	length := count * r.Rows * r.Cols * parts
	if r.Same(a.reading("", r.Count, r.Rows, r.Cols, r.Rows*r.Cols, r.Cols, 1)) {
		return a.Data[:length], nil
	}
	if err := limits.Memory(8 * float64(length)); err != nil {
		return nil, err
	}
	data := dense.Alloc[float64](length)[:0]
	for k := range count {
		for i := range r.Rows {
			for j, at := 0, parts*(k*r.strides[0]+i*r.strides[1]); j < r.Cols; j, at = j+1, at+parts*r.strides[2] {
				data = append(data, a.Data[at])
				if parts == 2 {
					data = append(data, a.Data[at+1])
				}
			}
		}
	}
	return data, nil
}
