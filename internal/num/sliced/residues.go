package sliced

// This file multiplies matrices by residues, after Ozaki, Uchino and Imamura, "Ozaki Scheme II". For L slices that
// takes about 2L products of float64 matrices, where the slices themselves take L(L+1)/2. It has three steps:
//
//  1. A table times the slices gives each entry's residues, modulo primes of about 23 bits.
//  2. The matrices are multiplied modulo each prime.
//  3. A table times the residues gives the result's slices, by the Chinese remainder theorem.
//
// All three run on the micro-kernel, and all its sums are exact. moduli.go has the tables and the bounds.

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// A product is the task to add sign·x·y to the raw slices z. If lower is set, z is square, and its entries
// above the diagonal may be left arbitrary.
type product struct {
	z, x, y []dense.Matrix[float64]
	sign    float64
	lower   bool
}

func (p product) dims() (rows, inner, cols int) { return p.x[0].Rows, p.x[0].Cols, p.y[0].Cols }

// block returns the part with so many rows from i on, terms from k on, and columns from j on.
func (p product) block(i, k, j, rows, inner, cols int) product {
	of := func(slices []dense.Matrix[float64], i, j, rows, cols int) (blocks []dense.Matrix[float64]) {
		for _, s := range slices {
			blocks = append(blocks, s.Block(i, j, rows, cols))
		}
		return blocks
	}
	return product{of(p.z, i, j, rows, cols), of(p.x, i, k, rows, inner), of(p.y, k, j, inner, cols), p.sign, p.lower && i == j}
}

// isGram reports whether y is the transposed view of x.
func (p product) isGram() bool {
	x, y := p.x[0], p.y[0]
	return &x.Data[0] == &y.Data[0] && len(p.x) == len(p.y) &&
		x.Rows == y.Cols && x.RowStride == y.ColStride && x.ColStride == y.RowStride
}

// entries returns how many residues of x and of y are kept for each modulus.
func (p product) entries() (x, y int) {
	rows, inner, cols := p.dims()
	if p.isGram() {
		return rows * inner, 0
	}
	return rows * inner, inner * cols
}

// ScratchBytes bounds the residues that an arithmetic holds. A larger product is taken in blocks.
const ScratchBytes = 512 << 20

// residues is the memory for such products.
type residues struct {
	inner, budget int                   // the most terms in a block, and the most bytes
	*moduli                             // of the latest product
	planes        dense.Buffer[float32] // one for each modulus. The result's residues replace the operands'.
	workers       []residueWorker
}

type residueWorker struct {
	engine  *dense.Engine[float64]
	x, y, z dense.Buffer[float64]
}

func newResidues(terms, workers int) *residues {
	const leastInner, mostInner = 64, 4096 // more terms would need smaller primes, and so more of them
	return &residues{inner: min(max(terms, leastInner), mostInner), budget: ScratchBytes, workers: make([]residueWorker, workers)}
}

var forced = 0

func (r *residues) areFaster(p product, width int) bool {
	if forced != 0 || len(p.z) == 1 {
		return forced > 0 && len(p.z) > 1
	}
	rows, inner, cols := p.dims()
	return math.Min(float64(min(rows, inner, cols)), 1e9) >= 32 && len(p.x)*len(p.y) >= 100
}

func (r *residues) multiply(ctx context.Context, p product, width int) {
	if r.moduli == nil {
		for i := range r.workers {
			r.workers[i].engine = dense.NewEngine[float64](1)
		}
	}
	if l := (layout{len(p.x), len(p.y), len(p.z), width, r.inner}); r.moduli == nil || r.layout != l {
		r.moduli = newModuli(r.workers[0].engine, l, l.largestModulus())
	}
	r.inBlocks(ctx, p)
}

// inBlocks halves the largest dimension until the product fits.
func (r *residues) inBlocks(ctx context.Context, p product) {
	rows, inner, cols := p.dims()
	x, y := p.entries()
	bytes := 4*len(r.primes)*max(x+y, rows*cols) + 8*min(len(r.workers), len(r.primes))*(2*(x+y)+rows*cols)
	half := (max(rows, cols) + 1) / 2
	switch {
	case ctx.Err() != nil:
	case inner <= r.inner && (bytes <= r.budget || max(rows, inner, cols) == 1):
		r.multiplyBlock(ctx, p)
	case inner > min(r.inner, max(rows, cols)):
		half = (inner + 1) / 2
		r.inBlocks(ctx, p.block(0, 0, 0, rows, half, cols))
		r.inBlocks(ctx, p.block(0, half, 0, rows, half, cols))
	default:
		for i := 0; i < rows; i += half {
			for j := 0; j < cols && (j <= i || !p.lower); j += half {
				r.inBlocks(ctx, p.block(i, 0, j, half, inner, half))
			}
		}
	}
}

// A planar is the residues of a matrix. For each modulus, a plane holds them row by row.
type planar struct {
	data               []float32
	rows, cols, stride int // stride is from one plane to the next
	transposed         bool
}

func (m planar) plane(i int) dense.Matrix[float32] {
	return dense.RowMajor(m.rows, m.cols, m.data[i*m.stride:])
}

// widened copies a plane into a buffer.
func (m planar) widened(i int, buffer *dense.Buffer[float64]) dense.Matrix[float64] {
	wide := buffer.Matrix(m.rows, m.cols)
	dense.Copy(wide, m.plane(i), 1)
	if m.transposed {
		return wide.T()
	}
	return wide
}

// each runs tasks on the workers. The callers see a cancellation later, in the context.
func (r *residues) each(ctx context.Context, tasks int, do func(w *residueWorker, task int)) {
	_ = parallel.For(ctx, len(r.workers), tasks, func(worker, task int) { do(&r.workers[worker], task) })
}

func (r *residues) multiplyBlock(ctx context.Context, p product) {
	rows, _, cols := p.dims()
	ofX, ofY := p.entries()
	planes := r.planes.Matrix(len(r.primes), max(ofX+ofY, rows*cols))
	x, z := r.toResidues(ctx, planes.Data, planes.RowStride, p.x), planar{planes.Data, rows, cols, planes.RowStride, false}
	var y planar
	if !p.isGram() {
		y = r.toResidues(ctx, planes.Data[ofX:], planes.RowStride, p.y)
	}
	length := func(row int) int { // that is needed
		if p.lower {
			return row + 1
		}
		return cols
	}
	r.each(ctx, len(r.primes), func(w *residueWorker, i int) {
		operands := []dense.Matrix[float64]{w.z.ZeroMatrix(rows, cols), x.widened(i, &w.x), {}}
		if operands[2] = operands[1].T(); !p.isGram() {
			operands[2] = y.widened(i, &w.y)
		}
		_ = dense.Convolve(ctx, w.engine, operands[:1], operands[1:2], operands[2:], p.sign, p.lower)
		plane := z.plane(i)
		for row := range rows {
			dense.Reduce(plane.Row(row), operands[0].Row(row)[:length(row)], r.primes[i])
		}
	})
	r.each(ctx, rows, func(w *residueWorker, row int) {
		f := newFormat(len(r.minusP), r.width)
		for j := 0; j < length(row); j += runLength {
			run := planes.Block(0, row*cols+j, len(r.primes), min(runLength, length(row)-j))
			r.addFromResidues(w.engine, &f, p.z, row, j, run)
		}
	})
}

// runLength is how many entries of a row are converted together. It is a multiple of every kernel's tile.
var runLength = 216

// toResidues converts a matrix along the rows that lie in memory, and skips the zeros at their ends.
func (r *residues) toResidues(ctx context.Context, data []float32, stride int, slices []dense.Matrix[float64]) planar {
	first := alongMemory(slices[0])
	m := planar{data, first.Rows, first.Cols, stride, slices[0].ColStride != 1}
	between := 0 // from one slice to the next
	if len(slices) > 1 {
		between = len(first.Data) - len(slices[1].Data)
	}
	r.each(ctx, m.rows, func(w *residueWorker, row int) {
		src := dense.Matrix[float64]{Data: first.Data[row*first.RowStride:], Rows: len(slices), Cols: m.cols, RowStride: between, ColStride: 1}
		dst := dense.Matrix[float32]{Data: data[row*m.cols:], Rows: len(r.primes), Cols: m.cols, RowStride: stride, ColStride: 1}
		from, to := m.cols, 0
		for s := 0; s < src.Rows && to-from < m.cols; s++ {
			if first, end := dense.Nonzero(src.Row(s)); end > 0 {
				from, to = min(from, first), max(to, end)
			}
		}
		for i := 0; i < dst.Rows && to-from < m.cols; i++ {
			clear(dst.Row(i))
		}
		for j := from; j < to; j += runLength {
			sums := dense.Apply(w.engine, r.into, src.Block(0, j, src.Rows, min(runLength, to-j)), 0)
			for i, p := range r.primes {
				dense.Reduce(dst.Row(i)[j:], sums.Row(i), p)
			}
		}
	})
	return m
}

// addFromResidues adds to the entries of z from (i, j) on those whose residues are the columns of run.
func (m *moduli) addFromResidues(e *dense.Engine[float64], f *Format, z []dense.Matrix[float64], i, j int, run dense.Matrix[float32]) {
	sums := dense.Apply(e, m.back, run, Lanes)
	slices := row{sums.Data, sums.RowStride, wholeCombines(sums.Cols)}
	quotients := slices.slice(f.count)
	for k, fraction := range quotients {
		quotients[k] = math.RoundToEven(fraction)
	}
	for s := range f.count {
		dense.Combine(slices.slice(s), m.minusP[s:], 0, quotients, 0, 1)
	}
	f.addMultiple(slices, true, nil, slices, f.count)
	for s := range min(f.count, m.above+len(z)) { // those above the result's first are added to it
		floats.AddScaled(z[max(0, s-m.above)].Row(i)[j:][:run.Cols], power(max(0, m.above-s)*m.width), sums.Row(s))
	}
}
