package sliced

import (
	"math"
	"math/big"
)

// A Family is a sequence of functions scaleⱼ·Pⱼ, where the Pⱼ are the terms of a [Recurrence]. The first scale is 1.
type Family struct {
	*Format
	a, b      []float64 // lists of scalars
	mantissas []float64 // of the scales, likewise
	rounded   []float64 // the same, as float64s
	exps      []int
}

// NewFamily returns one of a single function, to be walked with an absolute error of about 2^−bits in each step.
func NewFamily(bits uint) *Family {
	f := &Family{Format: FormatFor(bits + RecurrenceLoss)}
	f.addScale(big.NewFloat(1))
	return f
}

// Add appends the next function: the coefficients of the step that leads to it, and its scale.
func (f *Family) Add(a, b, scale *big.Float) {
	f.a, f.b = f.AppendScalar(f.a, a), f.AppendScalar(f.b, b)
	f.addScale(scale)
}

func (f *Family) addScale(scale *big.Float) {
	var mantissa big.Float
	f.exps = append(f.exps, scale.MantExp(&mantissa))
	f.mantissas = f.AppendScalar(f.mantissas, &mantissa)
	rounded, _ := mantissa.Float64()
	f.rounded = append(f.rounded, rounded)
}

// Len returns the number of functions.
func (f *Family) Len() int { return len(f.exps) }

// A Walk goes through the functions of a family in order, with a recurrence for each Lanes of some points.
type Walk struct {
	Family      *Family
	Recurrences []*Recurrence // in a format like the family's
	next        int           // the number of the function that they hold
}

// Fill fills a matrix of zeros with a row for each function from number first on, which the walk must not have
// passed, and a column for each point. No value may exceed 1 by much, and a row past the family's end is all ones.
func (a *Arithmetic) Fill(dst *Matrix, w *Walk, first int) {
	rows, cols := dst.Dims()
	f, end := w.Family, min(first+rows, w.Family.Len())
	const mostBits = 2 // of a value
	dst.exp = mostBits + 1 - a.width
	scaled := f.Vector()
	for block, r := range w.Recurrences {
		col, lanes := block*Lanes, min(Lanes, cols-block*Lanes)
		for j := w.next; j < end && (j%256 > 0 || a.ctx.Err() == nil); j++ {
			switch {
			case j < first:
			case a.isFloat64():
				r.store(dst.slices[0].Row(j - first)[col:][:lanes], f.rounded[j], f.exps[j])
			default:
				r.Scale(scaled, f.ScalarAt(f.mantissas, j), r.now)
				for lane := range lanes {
					a.regroup(dst, j-first, col+lane, r.Format, scaled.lane(lane), r.exp[lane]+f.exps[j])
				}
			}
			if j+1 < f.Len() {
				r.Step(f.ScalarAt(f.a, j), f.ScalarAt(f.b, j))
			}
		}
	}
	w.next = end
	for i := end - first; i < rows; i++ {
		for j := range cols {
			a.set(dst, i, j, big.NewFloat(1))
		}
	}
	a.normalise(dst)
}

// store rounds the latest terms, times a factor and 2^exp, to float64s.
func (r *Recurrence) store(dst []float64, factor float64, exp int) {
	const slices, least = 4, -300 // a value below that could only turn subnormal, on which the kernel is slow
	step, now := r.operands.inverseBase, (*[slices][Lanes]float64)(r.now)
	for lane := range dst[:min(len(dst), Lanes)] {
		if exp := exp + r.exp[lane] - r.width; exp > least {
			term := now[0][lane] + step*(now[1][lane]+step*(now[2][lane]+step*now[3][lane]))
			dst[lane] = term * factor * power(min(exp, -least))
		}
	}
}

// regroup stores an entry from 2^exp times a lane of another format. Its slices are not yet proper.
func (a *Arithmetic) regroup(dst *Matrix, i, j int, from *Format, lane []float64, exp int) {
	// The unit of the lane's slice is 2^above of the unit of slice k.
	k, above := 0, exp-from.width-dst.exp
	for s := 0; s < from.count; s, above = s+1, above-from.width {
		for ; above < 0 && k+1 < a.count; k++ {
			above += a.width
		}
		if above < -from.width {
			return
		}
		if digit := lane[s*Lanes]; digit != 0 {
			dst.data[k*dst.stride+i*dst.slices[0].RowStride+j] += math.RoundToEven(digit * power(above))
		}
	}
}
