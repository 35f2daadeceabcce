package sliced

import (
	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/dense"
)

// Mul returns x·y.
func (a *Arithmetic) Mul(x, y *Matrix) *Matrix {
	z := a.Zeros(x.slices[0].Rows, y.slices[0].Cols)
	a.MulAdd(z, 1, x, y)
	return z
}

// MulAdd adds sign·x·y to z, where sign is ±1.
func (a *Arithmetic) MulAdd(z *Matrix, sign float64, x, y *Matrix) { a.mulAdd(z, sign, x, y, false) }

// MulAddSkew is MulAdd for a result that is skew. It computes half, and makes the result exactly skew.
func (a *Arithmetic) MulAddSkew(z *Matrix, sign float64, x, y *Matrix) {
	a.mulAdd(z, sign, x, y, true)
}

func (a *Arithmetic) mulAdd(z *Matrix, sign float64, x, y *Matrix, skew bool) {
	const smallProducts = 150_000 // up to which packing costs more than the micro-kernel saves
	rows, cols := z.Dims()
	switch {
	case a.isFloat64() && dense.Vectors() && rows*cols*y.slices[0].Rows <= smallProducts:
		a.mulAddSmall(z, sign, x, y, skew)
	case a.isFloat64():
		a.convolve(z, sign, x, y, skew)
	case z.exp == zeroExp:
		a.convolve(z, sign, x, y, skew)
		z.exp = x.exp + y.exp
		a.mirror(z, skew)
		a.normalise(z)
		return
	default:
		a.mulAddInBands(z, sign, x, y, skew)
		return
	}
	a.mirror(z, skew)
}

// convolve adds the raw slices of a product to z's. The callers see a cancellation later, in the context.
func (a *Arithmetic) convolve(z *Matrix, sign float64, x, y *Matrix, lower bool) {
	p := product{z, x.significant(), y.significant(), sign, lower}
	if a.residuesAreFaster(p) {
		a.byResidues(p)
	} else {
		a.bySlices(p)
	}
}

func (a *Arithmetic) bySlices(p product) {
	_ = dense.Convolve(a.ctx, a.engine, p.z.slices, p.x.slices, p.y.slices, p.sign, p.lower)
}

// significant returns a view without the last slices, if they are zero, as those of a less precise operand are.
func (m *Matrix) significant() *Matrix {
	count := len(m.slices)
	for count > 1 && isZero(m.slices[count-1]) {
		count--
	}
	if count == len(m.slices) {
		return m
	}
	return &Matrix{slices: m.slices[:count], data: m.data, stride: m.stride, exp: m.exp}
}

func isZero(s dense.Matrix[float64]) bool {
	if s.ColStride != 1 {
		s = s.T()
	}
	first, end := nonzeroColumns(s)
	return first >= end
}

// nonzeroColumns returns a range outside which a row-major matrix holds only zeros.
func nonzeroColumns(s dense.Matrix[float64]) (first, end int) {
	first = s.Cols
	for i := 0; i < s.Rows && end-first < s.Cols; i++ {
		if from, to := dense.Nonzero(s.Row(i)); to > 0 {
			first, end = min(first, from), max(end, to)
		}
	}
	return first, end
}

// mulAddInBands takes the product a band of rows at a time, so that it needs little room beside a large z.
func (a *Arithmetic) mulAddInBands(z *Matrix, sign float64, x, y *Matrix, skew bool) {
	const bandRows = 16 * Lanes
	rows, cols := z.Dims()
	inner, _ := y.Dims()
	for first := 0; first < rows && a.ctx.Err() == nil; first += bandRows {
		end := a.Scope()
		height, width := min(bandRows, rows-first), cols
		if skew {
			width = first + height
		}
		band, left := a.Zeros(height, width), x.Block(first, 0, height, inner)
		band.exp = x.exp + y.exp
		if skew && first > 0 {
			a.convolve(band.Block(0, 0, height, first), sign, left, y.Block(0, 0, inner, first), false)
		}
		if skew {
			square := band.Block(0, first, height, height)
			a.convolve(square, sign, left, y.Block(0, first, inner, height), true)
			a.mirror(square, true)
		} else {
			a.convolve(band, sign, left, y, false)
		}
		if exp := a.fittingExp(band); exp > z.exp {
			a.reslice(z, exp)
		}
		a.addRows(z.Block(first, 0, height, width), true, band, band.exp-z.exp)
		end()
	}
	a.mirror(z, skew && rows > bandRows)
	if exp := a.fittingExp(z); exp != z.exp {
		a.reslice(z, exp)
	}
}

// mulAddSmall combines the rows of y as they lie. It also fills the padding of z's rows, which nothing reads.
func (a *Arithmetic) mulAddSmall(z *Matrix, sign float64, x, y *Matrix, lower bool) {
	defer a.Scope()()
	right, left, out := &y.slices[0], &x.slices[0], &z.slices[0]
	if right.ColStride != 1 || sign < 0 {
		copied := &a.Zeros(right.Rows, right.Cols).slices[0]
		dense.Copy(*copied, *right, sign)
		right = copied
	}
	for i := range out.Rows {
		width := out.Cols
		if lower {
			width = i + 1
		}
		dst := out.Data[i*out.RowStride:][:wholeCombines(width)]
		dense.Combine(dst, left.Data[i*left.RowStride:], left.ColStride, right.Data, right.RowStride, right.Rows)
	}
}

func wholeCombines(width int) int {
	return (width + dense.CombineWidth - 1) / dense.CombineWidth * dense.CombineWidth
}

// mirror sets the upper triangle from the lower, and the diagonal to 0, if the matrix is to be skew.
func (a *Arithmetic) mirror(m *Matrix, skew bool) {
	const band = 32 // rows transposed together, to write whole cache lines
	for k := 0; skew && k < a.count; k++ {
		s := m.slices[k]
		for first := 0; first < s.Rows; first += band {
			if first > 0 {
				dense.Copy(s.Block(0, first, first, band), s.Block(first, 0, band, first).T(), -1)
			}
			for i := first; i < min(first+band, s.Rows); i++ {
				for j, x := range s.Row(i)[first:i] {
					s.Data[(first+j)*s.RowStride+i] = -x
				}
				s.Row(i)[i] = 0
			}
		}
	}
}

// Times returns the products of the entries of two matrices of one size, neither of them transposed.
func (a *Arithmetic) Times(x, y *Matrix) *Matrix {
	z := a.Zeros(x.Dims())
	rows, cols := z.Dims()
	if a.isFloat64() {
		for i := range rows {
			floats.MulTo(z.slices[0].Row(i), x.slices[0].Row(i), y.slices[0].Row(i))
		}
		return z
	}
	left, right := a.Vector(), a.Vector()
	for i := range rows {
		for j := 0; j < cols; j += Lanes {
			for s := range a.count {
				copy(left[s][:], x.slices[s].Row(i)[j:])
				copy(right[s][:], y.slices[s].Row(i)[j:])
			}
			a.Format.Mul(left, left, right)
			for s := range a.count {
				copy(z.slices[s].Row(i)[j:], left[s][:])
			}
		}
	}
	z.exp = x.exp + y.exp + a.width
	a.normalise(z)
	return z
}
