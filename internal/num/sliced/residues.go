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

// isGram reports whether y is the transposed view of x, so that the two can share their residues.
func (p product) isGram() bool {
	x, y := p.x.slices[0], p.y.slices[0]
	return &x.Data[0] == &y.Data[0] && x.Rows == y.Cols && x.RowStride == y.ColStride && x.ColStride == y.RowStride
}

// operandResidues returns how many there are for each modulus.
func (p product) operandResidues() int {
	rows, inner, cols := p.dims()
	if p.isGram() {
		return rows * inner
	}
	return (rows + cols) * inner
}

// rowLength returns how many entries of a row of z are needed.
func (p product) rowLength(i int) int {
	if p.lower {
		return i + 1
	}
	return p.z.slices[0].Cols
}

// ScratchBytes bounds the memory for one product by residues, since a larger one is taken in blocks. Below that
// bound, it is less than the size of the operands, or of the result if that is larger, on a few workers.
const ScratchBytes = 512 << 20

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
	format  Format // of the table back
}

func newResidues(terms, workers int) residues {
	// Fewer terms would allow residues beyond a float32. More would need smaller primes, and so more of them.
	const leastInner, mostInner = 64, 4096
	return residues{
		mostInner: min(max(terms, leastInner), mostInner), budget: ScratchBytes, workers: make([]residueWorker, workers),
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
	planes := 4 * len(r.primes) * max(p.operandResidues(), rows*cols)
	private := 8 * min(len(r.workers), len(r.primes)) * (2*(rows+cols)*inner + rows*cols) // operands are packed too
	switch {
	case ctx.Err() != nil:
	case inner <= r.mostInner && planes+private <= r.budget:
		r.multiply(ctx, p)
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
func (r *residues) multiply(ctx context.Context, p product) {
	rows, inner, cols := p.dims()
	planes, startOfY := r.planes.Matrix(len(r.primes), max(p.operandResidues(), rows*cols)), rows*inner
	r.convert(ctx, planes, p.x)
	if !p.isGram() {
		r.convert(ctx, planes.Block(0, startOfY, planes.Rows, inner*cols), p.y)
	}
	r.each(ctx, len(r.primes), func(w *residueWorker, i int) {
		plane, z := planes.Row(i), w.z.ZeroMatrix(rows, cols)
		x := widened(&w.x, plane, p.x.slices[0])
		y := x.T()
		if !p.isGram() {
			y = widened(&w.y, plane[startOfY:], p.y.slices[0])
		}
		type matrices = []dense.Matrix[float64]
		_ = dense.Convolve(ctx, w.engine, matrices{z}, matrices{x}, matrices{y}, p.sign, p.lower)
		for row := range rows {
			dense.Reduce(plane[row*cols:], z.Row(row)[:p.rowLength(row)], r.primes[i])
		}
	})
	r.each(ctx, rows, func(w *residueWorker, i int) {
		w.format = newFormat(len(r.minusP), r.width)
		for j, end := 0, p.rowLength(i); j < end; j += runLength {
			r.addConverted(w, p.z, i, j, planes.Block(0, i*cols+j, planes.Rows, min(runLength, end-j)))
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
func (r *residues) convert(ctx context.Context, planes dense.Matrix[float32], m *Matrix) {
	m = m.alongMemory()
	rows, cols := m.Dims()
	r.each(ctx, rows, func(w *residueWorker, i int) {
		src := dense.Matrix[float64]{Data: m.row(i).data, Rows: len(m.slices), Cols: cols, RowStride: m.stride, ColStride: 1}
		dst := planes.Block(0, i*cols, planes.Rows, cols)
		first, end := nonzeroColumns(src) // half of them, in a triangle
		for k := 0; k < dst.Rows && end-first < cols; k++ {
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

// widened returns the residues that convert stored in a plane, for a matrix of some shape.
func widened(b *dense.Buffer[float64], plane []float32, shape dense.Matrix[float64]) dense.Matrix[float64] {
	if shape.ColStride != 1 {
		return widened(b, plane, shape.T()).T()
	}
	wide := b.Matrix(shape.Rows, shape.Cols)
	dense.Copy(wide, dense.RowMajor(shape.Rows, shape.Cols, plane), 1)
	return wide
}

// addConverted adds to the entries of z from (i, j) on the numbers whose residues are the columns of run.
func (m *moduli) addConverted(w *residueWorker, z *Matrix, i, j int, run dense.Matrix[float32]) {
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
	for s := range min(f.count, m.above+m.z) { // those above the first of z are added to it
		entries := z.slices[max(0, s-m.above)].Row(i)[j:][:run.Cols]
		floats.AddScaled(entries, power(max(0, m.above-s)*m.width), sums.Row(s))
	}
}
