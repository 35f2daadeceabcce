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
	"math/big"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// A product is the task to add sign·x·y to the raw slices of z. If lower is set, z is square, and its entries
// above the diagonal may be left arbitrary.
type product struct {
	z, x, y *Matrix
	sign    float64
	lower   bool
}

func (p product) dims() (rows, inner, cols int) {
	rows, inner = p.x.Dims()
	return rows, inner, p.y.slices[0].Cols
}

// block returns the part with so many rows from i on, terms from k on, and columns from j on.
func (p product) block(i, k, j, rows, inner, cols int) product {
	z, x, y := p.z.Block(i, j, rows, cols), p.x.Block(i, k, rows, inner), p.y.Block(k, j, inner, cols)
	return product{z, x, y, p.sign, p.lower && i == j}
}

// byRows describes the product as the three steps take it.
func (r *residues) byRows(p product) rowProduct {
	store := func(_ *residueWorker, i, j int, sums row) {
		for s := range min(len(r.minusP), r.above+r.z) { // those above the first of z are added to it
			entries := p.z.slices[max(0, s-r.above)].Row(i)[j:][:sums.length]
			floats.AddScaled(entries, power(max(0, r.above-s)*r.width), sums.slice(s))
		}
	}
	return rowProduct{x: p.x.byRows(), y: p.y.byRows(), sign: p.sign, lower: p.lower, store: store}
}

func (m *Matrix) byRows() rowSource {
	if m.slices[0].ColStride != 1 {
		return m.T().byRows().transposed()
	}
	rows, cols := m.Dims()
	return rowSource{rows: rows, cols: cols, slices: func(_ *residueWorker, i int) dense.Matrix[float64] {
		return dense.Matrix[float64]{Data: m.row(i).data, Rows: len(m.slices), Cols: cols, RowStride: m.stride, ColStride: 1}
	}}
}

// A rowSource gives a matrix in the order in which it lies in memory, and so may give its transpose.
type rowSource struct {
	rows, cols   int // in memory
	isTransposed bool
	// slices returns those of a row, one below another.
	slices func(w *residueWorker, i int) dense.Matrix[float64]
}

func (s rowSource) transposed() rowSource {
	s.isTransposed = !s.isTransposed
	return s
}

func (s rowSource) dims() (rows, cols int) {
	if s.isTransposed {
		return s.cols, s.rows
	}
	return s.rows, s.cols
}

// A rowProduct is sign·x·y, or its lower triangle.
type rowProduct struct {
	x, y  rowSource
	sign  float64
	lower bool
	gram  bool // y is the transpose of x, and shares its residues
	// store takes the proper slices of some entries of row i, from column j on.
	store func(w *residueWorker, i, j int, sums row)
}

// scratchBytes bounds the memory for one product by residues, since a larger one is taken in blocks. Below that
// bound, it is less than the size of the operands, or of the result if that is larger, on a few workers.
const scratchBytes = 512 << 20

// residues is what an arithmetic keeps from one such product to the next.
type residues struct {
	*moduli                                 // of the latest product
	mostInner, budget int                   // the terms and the bytes of a block
	planes            dense.Buffer[float32] // one for each modulus, in which the result replaces the operands
	workers           []residueWorker
}

type residueWorker struct {
	engine  *dense.Engine[float64]
	x, y, z dense.Buffer[float64]
	entry   big.Int
	format  Format // of the table back
}

func newResidues(terms, workers int) residues {
	// Fewer terms would allow residues beyond a float32. More would need smaller primes, and so more of them.
	const leastInner, mostInner = 64, 4096
	return residues{
		mostInner: min(max(terms, leastInner), mostInner), budget: scratchBytes, workers: make([]residueWorker, workers),
	}
}

func (a *Arithmetic) layoutOf(p product) layout {
	return layout{len(p.x.slices), len(p.y.slices), a.count, a.width, a.residues.mostInner}
}

// byResidues carries out a product, to within one unit of z's last slice for each block of terms.
func (a *Arithmetic) byResidues(p product) {
	if l, r := a.layoutOf(p), &a.residues; r.moduli == nil || r.layout != l {
		inProducts, inConversions := l.largestModuli()
		r.moduli = newModuli(a.engine, l, min(inProducts, inConversions))
	}
	a.residues.inBlocks(a.ctx, p)
}

// inBlocks halves the largest dimension until the product fits.
func (r *residues) inBlocks(ctx context.Context, p product) {
	rows, inner, cols := p.dims()
	planes := 4 * len(r.primes) * max((rows+cols)*inner, rows*cols)
	private := 8 * min(len(r.workers), len(r.primes)) * (2*(rows+cols)*inner + rows*cols) // operands are packed too
	switch {
	case ctx.Err() != nil:
	case inner <= r.mostInner && planes+private <= r.budget:
		r.multiply(ctx, r.byRows(p))
	case inner > min(r.mostInner, max(rows, cols)):
		half := (inner + 1) / 2
		r.inBlocks(ctx, p.block(0, 0, 0, rows, half, cols))
		r.inBlocks(ctx, p.block(0, half, 0, rows, half, cols))
	default:
		half := (max(rows, cols) + 1) / 2
		for i := 0; i < rows; i += half {
			for j := 0; j < cols && (j <= i || !p.lower); j += half {
				r.inBlocks(ctx, p.block(i, 0, j, half, inner, half))
			}
		}
	}
}

// multiply takes the three steps. Row i of planes is for modulus i, and holds matrices one after the other.
func (r *residues) multiply(ctx context.Context, p rowProduct) {
	rows, inner := p.x.dims()
	_, cols := p.y.dims()
	startOfY := rows * inner
	if p.gram {
		startOfY = 0
	}
	rowLength := func(i int) int {
		if p.lower {
			return i + 1
		}
		return cols
	}
	planes := r.planes.Matrix(len(r.primes), max(startOfY+inner*cols, rows*cols))
	r.convert(ctx, planes, p.x)
	if !p.gram {
		r.convert(ctx, planes.Block(0, startOfY, planes.Rows, inner*cols), p.y)
	}
	r.each(ctx, len(r.primes), func(w *residueWorker, i int) {
		plane, z := planes.Row(i), w.z.ZeroMatrix(rows, cols)
		x := widened(&w.x, plane, p.x)
		y := x.T()
		if !p.gram {
			y = widened(&w.y, plane[startOfY:], p.y)
		}
		type matrices = []dense.Matrix[float64]
		_ = dense.Convolve(ctx, w.engine, matrices{z}, matrices{x}, matrices{y}, p.sign, p.lower)
		for row := range rows {
			dense.Reduce(plane[row*cols:], z.Row(row)[:rowLength(row)], r.primes[i])
		}
	})
	r.each(ctx, rows, func(w *residueWorker, i int) {
		w.format = newFormat(len(r.minusP), r.width)
		for j, end := 0, rowLength(i); j < end; j += runLength {
			p.store(w, i, j, r.convertBack(w, planes.Block(0, i*cols+j, planes.Rows, min(runLength, end-j))))
		}
	})
}

// each spreads tasks over the workers. The callers see a cancellation later, in the context.
func (r *residues) each(ctx context.Context, tasks int, do func(w *residueWorker, task int)) {
	_ = parallel.For(ctx, len(r.workers), tasks, func(worker, task int) {
		w := &r.workers[worker]
		if w.engine == nil {
			w.engine = dense.NewEngine[float64](1)
		}
		do(w, task)
	})
}

// runLength is how many entries of a row are converted together. The width of every kernel's tile divides it.
const runLength = 216

// convert stores the residues of m, in the order in which its entries lie in memory.
func (r *residues) convert(ctx context.Context, planes dense.Matrix[float32], m rowSource) {
	r.each(ctx, m.rows, func(w *residueWorker, i int) {
		src, dst := m.slices(w, i), planes.Block(0, i*m.cols, planes.Rows, m.cols)
		first, end := nonzeroColumns(src) // half of them, in a triangle
		for k := 0; k < dst.Rows && end-first < m.cols; k++ {
			clear(dst.Row(k)[:first])
			clear(dst.Row(k)[max(first, end):])
		}
		for j := first; j < end; j += runLength {
			sums := dense.Apply(w.engine, r.into, src.Block(0, j, src.Rows, min(runLength, end-j)), 0)
			for k, p := range r.primes {
				dense.Reduce(dst.Row(k)[j:], sums.Row(k), p)
			}
		}
	})
}

// widened returns the residues of m that convert stored in a plane.
func widened(b *dense.Buffer[float64], plane []float32, m rowSource) dense.Matrix[float64] {
	wide := b.Matrix(m.rows, m.cols)
	dense.Copy(wide, dense.RowMajor(m.rows, m.cols, plane), 1)
	if m.isTransposed {
		return wide.T()
	}
	return wide
}

// convertBack returns the numbers whose residues are the columns of run. They last until the worker's next step.
func (m *moduli) convertBack(w *residueWorker, run dense.Matrix[float32]) row {
	f, sums := &w.format, dense.Apply(w.engine, m.back, run, Lanes)
	raw := row{sums.Data, sums.RowStride, wholeCombines(run.Cols)}
	quotients := raw.slice(f.count)
	for k, ratio := range quotients {
		quotients[k] = math.RoundToEven(ratio)
	}
	for s := range f.count {
		dense.Combine(raw.slice(s), m.minusP[s:], 0, quotients, 0, 1)
	}
	f.addMultiple(raw, true, nil, raw, f.count)
	raw.length = run.Cols
	return raw
}
