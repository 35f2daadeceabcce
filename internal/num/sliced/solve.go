package sliced

import (
	"cmp"
	"math"
	"math/big"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/ziv"
)

// Solve returns x⁻¹·y and |det x|, by Gaussian elimination with row exchanges. If x is singular at this
// precision, or the determinant of float64s is beyond their range, it returns ziv.ErrImprecise.
func (a *Arithmetic) Solve(x, y *Matrix) (solution *Matrix, det *big.Float, err error) {
	if a.isFloat64() {
		solution, rounded, err := a.solveFloat64(x, y)
		return solution, big.NewFloat(rounded), err
	}
	solution = a.Copy(y)
	defer a.Scope()()
	e := elimination{Arithmetic: a, u: a.Copy(x), y: solution, multiplier: make(Scalar, a.count)}
	det, inverses := e.forward()
	if det != nil {
		e.backward(inverses)
		a.normalise(solution)
	}
	if err = a.ctx.Err(); err == nil && det == nil {
		err = ziv.ErrImprecise
	}
	return solution, det, err
}

// An elimination works in fixed point, a row at a time. Its multipliers are at most 1, so a row's first slice can
// only grow by sums, for which it has ample room. Where a row is to be a factor and has outgrown the
// kernels' Headroom, its whole matrix takes a larger exponent.
type elimination struct {
	*Arithmetic
	u, y       *Matrix
	multiplier Scalar
}

// forward makes u upper triangular. It returns |det| and the pivots' inverses, or nil if a pivot is 0.
func (e *elimination) forward() (det *big.Float, inverses []*big.Float) {
	n, _ := e.u.Dims()
	det = bigmath.New(e.Prec).SetInt64(1)
	column := e.Zeros(1, n).row(0)
	for p := 0; p < n && e.ctx.Err() == nil; p++ {
		best := e.largestBelow(p)
		e.exchange(e.u, p, best)
		e.exchange(e.y, p, best)
		e.makeRoom(e.u, p, 0)
		e.makeRoom(e.y, p, 0)
		pivot := e.At(e.u, p, p)
		if pivot.Sign() == 0 {
			return nil, nil
		}
		det.Mul(det, pivot)
		inverse := bigmath.New(e.Prec+uint(e.width)).Quo(big.NewFloat(1), pivot)
		inverses = append(inverses, inverse)

		column.length = n - p - 1
		for s := range e.count {
			for i := range column.slice(s) {
				column.data[s*column.stride+i] = -e.u.slices[s].At(p+1+i, p)
			}
		}
		if column.length > 0 {
			e.scale(column, inverse, e.u.exp+e.width)
		}
		for i := p + 1; i < n; i++ {
			for s := range e.multiplier {
				e.multiplier[s] = column.data[s*column.stride+i-p-1]
			}
			e.addMultiple(e.u.row(i).from(p+1), true, e.multiplier, e.u.row(p).from(p+1), e.count)
			e.addMultiple(e.y.row(i), true, e.multiplier, e.y.row(p), e.count)
		}
	}
	if len(inverses) < n {
		return nil, nil
	}
	return det.Abs(det), inverses
}

// backward turns y into the solution.
func (e *elimination) backward(inverses []*big.Float) {
	// With u read as fractions, the rows of y become the solution times this power of two.
	unit := e.u.exp + e.width
	for p := len(inverses) - 1; p >= 0 && e.ctx.Err() == nil; p-- {
		e.makeRoom(e.y, p, inverses[p].MantExp(nil)+unit+headroomBits)
		e.scale(e.y.row(p), inverses[p], unit)
		for i := range p {
			for s := range e.multiplier {
				e.multiplier[s] = -e.u.slices[s].At(i, p)
			}
			e.addMultiple(e.y.row(i), true, e.multiplier, e.y.row(p), e.count)
		}
	}
	e.y.exp -= unit
}

const headroomBits = 3 // those of Headroom

// largestBelow returns the row from p on whose entry in column p is largest.
func (e *elimination) largestBelow(p int) (best int) {
	best = p
	for s, most := 0, 0.0; s < e.count && most == 0; s++ { // proper numbers are ordered by their leading slices
		slice, next := &e.u.slices[s], &e.u.slices[min(s+1, e.count-1)]
		for i := p; i < slice.Rows; i++ {
			leading := slice.At(i, p)
			if size := math.Abs(leading + next.At(i, p)*power(-e.width)); leading != 0 && size > most {
				best, most = i, size
			}
		}
	}
	return best
}

func (e *elimination) exchange(m *Matrix, i, j int) {
	for s := 0; s < e.count && i != j; s++ {
		first, second, kept := m.slices[s].Row(i), m.slices[s].Row(j), e.scratch.Take(m.slices[s].Cols)
		copy(kept, first)
		copy(first, second)
		copy(second, kept)
	}
}

// makeRoom rescales m, if need be, so that row i times 2^growth is within the Headroom.
func (e *elimination) makeRoom(m *Matrix, i, growth int) {
	r := m.row(i)
	for s := range e.count {
		if largest := e.largest(row{r.data[s*r.stride:], r.stride, r.length}, 1); largest > 0 {
			_, length := math.Frexp(largest + 1) // the later slices add less than 1
			if excess := length - (s+1)*e.width + growth - headroomBits; excess > 0 {
				e.reslice(m, m.exp+excess+1)
			}
			return
		}
	}
}

// scale multiplies a row by factor·2^exp. The result must be at most about 1.
func (e *elimination) scale(r row, factor *big.Float, exp int) {
	own := factor.MantExp(nil)
	e.addShifted(r, false, r, own+exp)
	e.cut(e.multiplier, 1, factor, own)
	e.addMultiple(r, false, e.multiplier, r, e.count)
}

// solveFloat64 is Solve in the arithmetic of float64s. It follows Crout's order, in which each column of L and each
// row of U is one combination of the earlier ones.
func (a *Arithmetic) solveFloat64(x, y *Matrix) (solution *Matrix, det float64, _ error) {
	n, cols := y.Dims()
	solution = a.Zeros(n, cols)
	defer a.Scope()()
	square := wholeCombines(n)
	w, lower := a.Zeros(n, square+cols).slices[0], a.Zeros(n, n).slices[0] // [U y], and −Lᵀ
	dense.Copy(w.Block(0, 0, n, n), x.slices[0], 1)
	dense.Copy(w.Block(0, square, n, cols), y.slices[0], 1)
	det = 1
	for p := range n {
		start, column := p-p%dense.CombineWidth, lower.Data[p*lower.RowStride:][:square]
		for i := p; i < n; i++ {
			column[i] = w.Data[i*w.RowStride+p]
		}
		if p > 0 {
			dense.Combine(column[start:], w.Data[p:], w.RowStride, lower.Data[start:], lower.RowStride, p)
		}
		best, most := p, 0.0
		for i := p; i < n; i++ {
			if size := math.Abs(column[i]); size > most {
				best, most = i, size
			}
		}
		for j := 0; j < w.Cols && best != p; j++ {
			w.Data[p*w.RowStride+j], w.Data[best*w.RowStride+j] = w.Data[best*w.RowStride+j], w.Data[p*w.RowStride+j]
		}
		for at := 0; at <= p*lower.RowStride && best != p; at += lower.RowStride {
			lower.Data[at+p], lower.Data[at+best] = lower.Data[at+best], lower.Data[at+p]
		}
		det *= most
		floats.Scale(-1/column[p], column[p+1:n])
		clear(column[:p+1])
		if p > 0 {
			pivotRow := w.Data[p*w.RowStride:][start:wholeCombines(w.Cols)]
			dense.Combine(pivotRow, lower.Data[p:], lower.RowStride, w.Data[start:], w.RowStride, p)
		}
	}
	out := solution.slices[0]
	for p := n - 1; p >= 0; p-- {
		solved := out.Data[p*out.RowStride:][:wholeCombines(cols)]
		if p+1 < n {
			dense.Combine(solved, w.Row(p)[p+1:], 1, out.Data[(p+1)*out.RowStride:], out.RowStride, n-p-1)
		}
		inverse := 1 / w.At(p, p)
		for j, right := range w.Row(p)[square:] {
			solved[j] = (right - solved[j]) * inverse
		}
	}
	if err := a.ctx.Err(); err != nil || !(det > 0) || math.IsInf(det, 0) {
		return solution, 0, cmp.Or(err, ziv.ErrImprecise)
	}
	return solution, det, nil
}
