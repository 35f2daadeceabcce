// Package sliced is matrix arithmetic at any precision, on the float64 kernel.
//
// A matrix is cut into slices of about 20 bits, whose entries are whole numbers. The kernel multiplies
// those exactly (Ozaki's scheme), some fifty times faster than big.Float could multiply the entries.
// All entries share one exponent, so each has the absolute accuracy of the largest.
//
// At 53 bits, a matrix is instead one slice of ordinary float64s.
package sliced

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/base/dense"
)

// Float64 is the precision at which the arithmetic is that of float64.
const Float64 = 53

// A Matrix has the value 2^exp · Σ slices[i]·2^(−width·i).
type Matrix struct {
	slices []dense.Matrix[float64]
	exp    int
}

// zeroExp is that of a matrix of zeros: below any other.
const zeroExp = math.MinInt32

// Dims returns the size.
func (m *Matrix) Dims() (rows, cols int) { return m.slices[0].Rows, m.slices[0].Cols }

// T returns the transposed view. A view is for reading.
func (m *Matrix) T() *Matrix { return m.view(dense.Matrix[float64].T) }

// Block returns the view of at most rows×cols entries that starts at (i, j).
func (m *Matrix) Block(i, j, rows, cols int) *Matrix {
	return m.view(func(s dense.Matrix[float64]) dense.Matrix[float64] { return s.Block(i, j, rows, cols) })
}

func (m *Matrix) view(of func(dense.Matrix[float64]) dense.Matrix[float64]) *Matrix {
	v := &Matrix{make([]dense.Matrix[float64], len(m.slices)), m.exp}
	for i, s := range m.slices {
		v.slices[i] = of(s)
	}
	return v
}

// An Arithmetic works at one precision, for one goroutine. Once its context is done, its
// results are meaningless and [Arithmetic.Solve] returns the cause.
type Arithmetic struct {
	Prec         uint
	count, width int // of the slices, and the bits in each
	ctx          context.Context
	engine       *dense.Engine[float64]
	stack

	// Scratch space.
	digits      []int64 // of one entry
	scaled      big.Float
	whole, part big.Int
	floats      []big.Float
}

// Slices returns how many slices hold a precision, and their width, if no sum has more than so many terms.
func Slices(prec uint, terms int) (count, width int) {
	if prec == Float64 {
		return 1, 0
	}
	for count = 2; ; count++ {
		width = max(4, (int(prec)+count-1)/count)
		// An entry of a slice is at most 2^(width−1), and a sum of their products must stay within 2^53.
		if float64(2*width-2)+math.Log2(float64(terms*count)) <= 53 {
			return count, width
		}
	}
}

// New returns an arithmetic for products whose inner dimension is at most terms.
func New(ctx context.Context, prec uint, terms, workers int) *Arithmetic {
	a := &Arithmetic{Prec: prec, ctx: ctx, engine: dense.NewEngine[float64](workers)}
	a.count, a.width = Slices(prec, terms)
	return a
}

func (a *Arithmetic) isFloat64() bool { return a.count == 1 }

// Zeros returns a matrix that lasts until the [Arithmetic.Scope] around it ends.
func (a *Arithmetic) Zeros(rows, cols int) *Matrix { return a.zerosIn(a.take, rows, cols) }

// Lasting returns a matrix of zeros that outlasts every scope.
func (a *Arithmetic) Lasting(rows, cols int) *Matrix {
	return a.zerosIn(dense.Alloc[float64], rows, cols)
}

func (a *Arithmetic) zerosIn(alloc func(int) []float64, rows, cols int) *Matrix {
	stride := cols
	if cols%64 == 0 { // or a column would crowd into a few cache sets
		stride += 8
	}
	m := &Matrix{make([]dense.Matrix[float64], a.count), zeroExp}
	data := alloc(a.count * rows * stride)
	for i := range m.slices {
		m.slices[i] = dense.Matrix[float64]{Data: data[i*rows*stride:], Rows: rows, Cols: cols, RowStride: stride, ColStride: 1}
	}
	return m
}

// Identity returns one of order n.
func (a *Arithmetic) Identity(n int) *Matrix {
	m := a.Zeros(n, n)
	a.SetIntegers(m, func(i, j int) int {
		if i == j {
			return 1
		}
		return 0
	})
	return m
}

// SetIntegers fills a matrix of zeros with small whole numbers.
func (a *Arithmetic) SetIntegers(dst *Matrix, entry func(i, j int) int) {
	for i := range dst.slices[0].Rows {
		row := dst.slices[0].Row(i)
		for j := range row {
			row[j] = float64(entry(i, j))
		}
	}
	dst.exp = 0
	a.normalise(dst)
}

// Map sets dst to 2^shift times a linear function of src. It is applied to each slice,
// so its coefficients must be whole numbers, whose magnitudes add up to less than 2^28.
func (a *Arithmetic) Map(dst, src *Matrix, shift int, linear func(dst, src dense.Matrix[float64])) {
	for i := range dst.slices {
		linear(dst.slices[i], src.slices[i])
	}
	dst.exp = src.exp + shift
	if a.isFloat64() && shift != 0 {
		dense.Copy(dst.slices[0], dst.slices[0], math.Ldexp(1, shift))
	}
	a.normalise(dst)
}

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
	defer a.Scope()()
	product := z
	if !a.isFloat64() && z.exp != zeroExp {
		product = a.Zeros(z.Dims())
	}
	if dense.Convolve(a.ctx, a.engine, product.slices, x.slices, y.slices, sign, skew) != nil {
		return
	}
	for i := 0; skew && i < a.count; i++ {
		mirrorSkew(product.slices[i])
	}
	if a.isFloat64() {
		return
	}
	product.exp = x.exp + y.exp
	if product == z {
		a.normalise(z)
		return
	}
	exp := max(z.exp, a.fittingExp(product))
	a.reslice(product, exp)
	if z.exp != exp {
		a.reslice(z, exp)
	}
	for s := range z.slices {
		addScaled(z.slices[s], product.slices[s], 1)
	}
	a.normalise(z)
}

// mirrorSkew sets the upper triangle from the lower, and the diagonal to 0.
func mirrorSkew(s dense.Matrix[float64]) {
	const band = 32 // rows transposed together, to write whole cache lines
	for first := 0; first < s.Rows; first += band {
		dense.Copy(s.Block(0, first, first, band), s.Block(first, 0, band, first).T(), -1)
		for i := first; i < min(first+band, s.Rows); i++ {
			for j := first; j < i; j++ {
				s.Row(j)[i] = -s.Row(i)[j]
			}
			s.Row(i)[i] = 0
		}
	}
}

// A stack hands out memory that is reused from one scope to the next, so that large matrices leave no garbage.
type stack struct {
	chunks      [][]float64
	chunk, used int
}

// Scope returns a function that frees the matrices which are made from now until its call.
func (s *stack) Scope() (end func()) {
	chunk, used := s.chunk, s.used
	return func() { s.chunk, s.used = chunk, used }
}

func (s *stack) take(n int) []float64 {
	for s.chunk < len(s.chunks) && s.used+n > len(s.chunks[s.chunk]) {
		s.chunk, s.used = s.chunk+1, 0
	}
	if s.chunk == len(s.chunks) {
		// The room to spare serves a later matrix that is a little larger.
		s.chunks = append(s.chunks, dense.Alloc[float64](max(n+n/4, 1<<min(14+len(s.chunks), 19))))
	}
	data := s.chunks[s.chunk][s.used:][:n]
	s.used += n
	clear(data)
	return data
}
