// Package sliced is the project's fast arithmetic beyond float64.
//
// A number is cut into slices of about 20 bits, each a whole number in a float64. Products of slices, and sums of
// many such, are then exact, and the vector units take them tens of times faster than big.Float could multiply.
//
// A [Matrix] has one exponent for all its entries, so each has the absolute accuracy of the largest. Its products
// run on package dense's micro-kernel, slice by slice (Ozaki's scheme) or by residues, whichever is faster. At 53 bits,
// it is instead one slice of ordinary float64s.
//
// Elementwise work runs on the two kernels of kernel.go, with independent numbers in the lanes of a [Vector].
// They serve [Recurrence], the eliminations of [Arithmetic.Solve], and the carries after a product of matrices.
package sliced

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/dense"
)

// Float64 is the precision at which the arithmetic is that of float64.
const Float64 = 53

// A Matrix has the value 2^exp · Σ slices[i]·2^(−width·i). Its slices are proper, and the first is at most
// 2^(width−1) too. Those of a sum that is yet to be carried are called raw.
type Matrix struct {
	slices []dense.Matrix[float64]
	data   []float64 // of the first slice, and on through the others
	stride int       // from one slice to the next
	exp    int
	few    [1]dense.Matrix[float64] // room for the slices of float64s, which are many and small
}

// reset gives m so many slices, which are yet to be placed.
func (m *Matrix) reset(count, stride, exp int) *Matrix {
	m.stride, m.exp = stride, exp
	if count == 1 {
		m.slices = m.few[:]
	} else if len(m.slices) != count {
		m.slices = make([]dense.Matrix[float64], count)
	}
	return m
}

// zeroExp is that of a matrix of zeros: below any other.
const zeroExp = math.MinInt32

// Dims returns the size.
func (m *Matrix) Dims() (rows, cols int) { return m.slices[0].Rows, m.slices[0].Cols }

// T returns the transposed view. A view is for reading.
func (m *Matrix) T() *Matrix { return m.view(dense.Matrix[float64].T) }

// Block returns the view of at most rows×cols entries that starts at (i, j). It may be written if j is a
// multiple of [Lanes], and it reaches the last column.
func (m *Matrix) Block(i, j, rows, cols int) *Matrix {
	return m.view(func(s dense.Matrix[float64]) dense.Matrix[float64] { return s.Block(i, j, rows, cols) })
}

func (m *Matrix) view(of func(dense.Matrix[float64]) dense.Matrix[float64]) *Matrix {
	v := new(Matrix).reset(len(m.slices), m.stride, m.exp)
	for i, s := range m.slices {
		v.slices[i] = of(s)
	}
	v.data = v.slices[0].Data
	return v
}

// An Arithmetic works at one precision, for one goroutine. Once its context is done, its
// results are meaningless and [Arithmetic.Solve] returns the cause.
type Arithmetic struct {
	Prec       uint
	*rowWorker // the first of rowWorkers
	ctx        context.Context
	engine     *dense.Engine[float64]
	stack
	residues   residues
	rowWorkers []rowWorker
}

// minWidth leaves a slice room for its sign and its rounding.
const minWidth = 4

// Slices returns how many slices hold a precision, and their width, if no sum has more than so many terms.
func Slices(prec uint, terms int) (count, width int) {
	if prec == Float64 {
		return 1, 0
	}
	for count = 2; ; count++ {
		width = max(minWidth, (int(prec)+count-1)/count)
		// An entry of a slice is at most 2^(width−1), and a sum of their products and its carry must stay within
		// 2^53. The least terms leave an elimination its Headroom.
		const leastTerms = 8 * Headroom
		if float64(max(terms, leastTerms)*count)*power(2*min(width, 27)-2)*(1+power(1-min(width, 27))) <= 1<<53 {
			return count, width
		}
	}
}

// New returns an arithmetic for products whose inner dimension is at most terms.
func New(ctx context.Context, prec uint, terms, workers int) *Arithmetic {
	rowWorkers := slices.Repeat([]rowWorker{{Format: newFormat(Slices(prec, terms))}}, workers)
	return &Arithmetic{
		Prec: prec, rowWorker: &rowWorkers[0], rowWorkers: rowWorkers, ctx: ctx,
		engine: dense.NewEngine[float64](workers), residues: newResidues(terms, workers),
	}
}

// Reuse gives it another context.
func (a *Arithmetic) Reuse(ctx context.Context) { a.ctx = ctx }

func (a *Arithmetic) isFloat64() bool { return a.count == 1 }

// Zeros returns a matrix that lasts until the [Arithmetic.Scope] around it ends.
func (a *Arithmetic) Zeros(rows, cols int) *Matrix { return a.zerosIn(a.header(), a.take, rows, cols) }

// Lasting returns a matrix of zeros that outlasts every scope.
func (a *Arithmetic) Lasting(rows, cols int) *Matrix {
	return a.zerosIn(new(Matrix), dense.Alloc[float64], rows, cols)
}

func (a *Arithmetic) zerosIn(m *Matrix, alloc func(int) []float64, rows, cols int) *Matrix {
	rowStride := padded(cols)
	if a.isFloat64() {
		rowStride = wholeCombines(cols)
	}
	const cacheLine = 8 // more keep a column, or an entry's slices, from crowding into a few cache sets
	if rowStride%64 == 0 {
		rowStride += cacheLine
	}
	m.reset(a.count, rows*rowStride+cacheLine, zeroExp)
	m.data = alloc(a.count * m.stride)
	for i := range m.slices {
		m.slices[i] = dense.Matrix[float64]{Data: m.data[i*m.stride:], Rows: rows, Cols: cols, RowStride: rowStride, ColStride: 1}
	}
	return m
}

// Copy returns a matrix that may be written.
func (a *Arithmetic) Copy(m *Matrix) *Matrix {
	copied := a.Zeros(m.Dims())
	copied.exp = m.exp
	for i, slice := range m.slices {
		dense.Copy(copied.slices[i], slice, 1)
	}
	return copied
}

// Stack returns the matrix of some rows.
func (a *Arithmetic) Stack(rows ...*Matrix) *Matrix {
	m := a.Zeros(len(rows), rows[0].slices[0].Cols)
	for _, r := range rows {
		m.exp = max(m.exp, r.exp)
	}
	for i, r := range rows {
		if a.isFloat64() {
			copy(m.slices[0].Row(i), r.slices[0].Row(0))
		} else {
			a.addShifted(m.row(i), false, r.row(0), r.exp-m.exp)
		}
	}
	return m
}

// Identity returns one of order n.
func (a *Arithmetic) Identity(n int) *Matrix {
	m, unit := a.Zeros(n, n), 1.0
	if !a.isFloat64() {
		m.exp, unit = 2-a.width, power(a.width-2)
	}
	for i := range n {
		m.slices[0].Row(i)[i] = unit
	}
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

// Map sets dst, a matrix of zeros, to 2^shift times a linear function of src. It is applied to each slice,
// so its coefficients must be whole numbers, whose magnitudes add up to less than 2^28.
func (a *Arithmetic) Map(dst, src *Matrix, shift int, linear func(dst, src dense.Matrix[float64])) {
	for i := range dst.slices {
		linear(dst.slices[i], src.slices[i])
	}
	dst.exp = src.exp + shift
	if a.isFloat64() && shift != 0 {
		floats.Scale(power(shift), dst.data[:dst.stride])
	}
	a.normalise(dst)
}

// A stack hands out memory that is reused from one scope to the next, so that matrices leave no garbage.
type stack struct {
	chunks      [][]float64
	chunk, used int
	headers     []*Matrix
	matrices    int // the headers in use
}

// Scope returns a function that frees the matrices which are made from now until its call.
func (s *stack) Scope() (end func()) {
	chunk, used, matrices := s.chunk, s.used, s.matrices
	return func() { s.chunk, s.used, s.matrices = chunk, used, matrices }
}

func (s *stack) header() *Matrix {
	if s.matrices == len(s.headers) {
		s.headers = append(s.headers, new(Matrix))
	}
	s.matrices++
	return s.headers[s.matrices-1]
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
