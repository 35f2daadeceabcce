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
	Reflowed          bool   // it ignores where lines end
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
	return Reading{a, count, rows, cols, layout, false, [3]int(strides)}
}

// Same reports whether two readings give the same matrices.
func (r Reading) Same(other Reading) bool {
	other.Layout, other.Reflowed = r.Layout, r.Reflowed
	return r == other
}

// Transposed returns the reading that gives the same matrices, transposed.
func (r Reading) Transposed() Reading {
	r.Rows, r.Cols, r.strides[1], r.strides[2] = r.Cols, r.Rows, r.strides[2], r.strides[1]
	return r
}

// Readings returns the ways to read rows×cols matrices without going against the
// array's shape, likeliest first. With rows 0 the shape alone decides. byColumn says how
// matrices were flattened, if they were.
func (a *Array) Readings(rows, cols int, byColumn bool) (distinct []Reading) {
	var all []Reading
	switch {
	case len(a.Shape) == 3:
		all = a.alongAxes(rows, cols)
	case rows == 0 && len(a.Shape) == 2 && a.Uneven == nil:
		all = []Reading{a.reading("", 1, a.Shape[0], a.Shape[1], 0, a.Strides[0], a.Strides[1])}
	}
	if len(all) == 0 && rows > 0 {
		all = a.inTable(rows, cols, byColumn)
	}
	for _, r := range all {
		if !slices.ContainsFunc(distinct, r.Same) {
			distinct = append(distinct, r)
		}
	}
	return distinct
}

func (a *Array) alongAxes(rows, cols int) (readings []Reading) {
	orders := [][3]int{{0, 1, 2}, {2, 0, 1}, {1, 0, 2}} // the axes of draws, rows and columns
	if a.DrawsLast {
		orders[0], orders[1] = orders[1], orders[0]
	}
	if a.Fixed || rows == 0 {
		orders = orders[:1]
	}
	for _, o := range orders {
		if rows == 0 || a.Shape[o[1]] == rows && a.Shape[o[2]] == cols {
			layout := fmt.Sprintf("along the %s axis", []string{"first", "middle", "last"}[o[0]])
			readings = append(readings, a.reading(layout, a.Shape[o[0]], a.Shape[o[1]], a.Shape[o[2]], a.Strides[o[0]],
				a.Strides[o[1]], a.Strides[o[2]]))
		}
	}
	return readings
}

// inTable reads an array that has at most two axes longer than 1.
func (a *Array) inTable(n, m int, byColumn bool) []Reading {
	shape, strides := slices.Clone(a.Shape), slices.Clone(a.Strides)
	gapped := a.Uneven != nil // so that no matrix may span an empty row
	if k := slices.Index(shape, 1); len(shape) == 3 && k >= 0 {
		shape = slices.Delete(shape, k, k+1)
		strides = slices.Delete(strides, k, k+1)
	} else if len(shape) == 3 && a.Group > 0 && shape[2] == n*m {
		shape, strides, gapped = []int{shape[0] * shape[1], shape[2]}, strides[1:], true
	} else if len(shape) == 1 {
		shape, strides = append(shape, 1), append(strides, 1)
	}
	if len(shape) != 2 || shape[0]*shape[1]%(n*m) != 0 {
		return nil
	}
	height := shape[0]
	width := shape[1]
	down := strides[0]
	across := strides[1]
	count := shape[0] * shape[1] / (n * m)
	flattened := func(layout string, between, step int) Reading {
		if byColumn {
			return a.reading(layout+", column by column", count, n, m, between, step, n*step)
		}
		return a.reading(layout+", row by row", count, n, m, between, m*step, step)
	}
	var whole, flat []Reading
	if width == m && height%n == 0 && (!gapped || a.Uneven != nil) {
		whole = append(whole, a.reading("one below another", count, n, m, n*down, down, across))
	}
	if height == n && width%m == 0 && !gapped {
		whole = append(whole, a.reading("side by side", count, n, m, m*across, down, across))
	}
	if width == n*m {
		flat = append(flat, flattened("one to a row", down, across))
	}
	if height == n*m && !gapped {
		flat = append(flat, flattened("one to a column", across, down))
	}
	switch {
	case len(whole)+len(flat) == 0 && gapped && a.Group*width%(n*m) != 0:
		return nil
	case len(whole)+len(flat) == 0 && (a.Loose || min(height, width) == 1):
		run := flattened("as one run of values", n*m, 1)
		run.Reflowed = true
		return []Reading{run}
	case byColumn:
		return append(flat, whole...)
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
