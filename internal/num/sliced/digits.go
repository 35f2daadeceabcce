package sliced

import (
	"math"
	"math/big"
	"unsafe"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// A row is some numbers that lie side by side, with room after them for whole vectors.
type row struct {
	data   []float64 // from the first one's first slice on
	stride int       // from one slice to the next
	length int
}

func (m *Matrix) row(i int) row {
	return row{m.data[i*m.slices[0].RowStride:], m.stride, m.slices[0].Cols}
}

// from returns the numbers from the vector that holds number j on.
func (r row) from(j int) row {
	j -= j % Lanes
	return row{r.data[j:], r.stride, r.length - j}
}

func (r row) slice(i int) []float64 { return r.data[i*r.stride:][:r.length] }

// A rowWorker is what one goroutine needs to shift and to measure rows.
type rowWorker struct {
	Format
	scratch dense.Buffer[float64]
	shift   [1]float64
	most    float64 // of the rows that it has measured for fittingExp
}

// scratchRow returns one of so many slices, whose contents are arbitrary. It lasts until the next call.
func (w *rowWorker) scratchRow(slices, length int) row {
	stride := padded(length)
	return row{w.scratch.Take(slices * stride), stride, length}
}

func padded(length int) int { return (length + Lanes - 1) / Lanes * Lanes }

// addMultiple sets z = b·q, or adds that to z if keep is set. Each has so many slices, and b may have fewer.
// With no b, it only makes z proper.
func (f *Format) addMultiple(z row, keep bool, b Scalar, q row, slices int) {
	o, last := &f.operands, padded(z.length)-1
	_, _ = z.data[(slices-1)*z.stride+last], q.data[(slices-1)*q.stride+last] // the kernels check no bounds
	o.b, o.terms, o.count = unsafe.SliceData(b), len(b), slices
	o.zStride, o.stride = 8*z.stride, 8*q.stride
	o.c, o.cStride = &zeros[0], 0
	for j := 0; j < z.length; j += Lanes {
		o.z, o.q = &z.data[j], &q.data[j]
		if keep {
			o.c, o.cStride = o.z, o.zStride
		}
		chosen.multiple(o)
	}
}

// addShifted sets z = src·2^shift, or adds that to z if keep is set. The slices of src may hold any whole numbers
// up to 2⁵³ less their carries, but the result must fit z. The two may be the same.
func (w *rowWorker) addShifted(z row, keep bool, src row, shift int) {
	const rawSlices = 53/minWidth + 1 // that the first of src may spread over
	// The shift is so many slices down, and then a product with one slice 2^rest, which moves one further down.
	shift = max(shift, -(w.count+rawSlices)*w.width)
	down := floorDiv(-shift, w.width)
	rest := shift + (down+1)*w.width
	above := max(0, -down)
	work := w.scratchRow(above+w.count+max(0, down), z.length)
	clear(work.data)
	for i := range w.count {
		copy(work.slice(above+down+i), src.slice(i))
	}
	w.addMultiple(work, true, nil, work, len(work.data)/work.stride)
	for i := range above { // which are 0, but for the last
		floats.AddScaled(work.slice(i+1), power(w.width), work.slice(i))
	}
	work.data = work.data[above*work.stride:]
	w.shift[0] = power(rest)
	w.addMultiple(z, keep, w.shift[:], work, w.count)
}

func floorDiv(x, y int) int {
	if x < 0 {
		x -= y - 1
	}
	return x / y
}

// largest returns about the largest magnitude in a row, in units of its first slice, from so many slices.
func (w *rowWorker) largest(r row, slices int) float64 {
	estimates := w.scratch.Take(r.length)
	copy(estimates, r.slice(0))
	for i := 1; i < slices; i++ {
		floats.AddScaled(estimates, power(-i*w.width), r.slice(i))
	}
	var most uint64 // magnitudes are ordered as their bits are, and integers need no branch
	for _, x := range estimates {
		most = max(most, math.Float64bits(x)<<1)
	}
	return math.Float64frombits(most >> 1)
}

// fittingExp returns the least exponent at which the first slice can hold every entry. The slices may be raw.
func (a *Arithmetic) fittingExp(m *Matrix) int {
	const slack = 4 // for the rounding of the estimates, the slices that they leave out, and carries
	a.eachRow(m, func(w *rowWorker, i int) { w.most = max(w.most, w.largest(m.row(i), min(a.count, 2+Float64/a.width))) })
	largest := 0.0
	for i := range a.rowWorkers {
		largest, a.rowWorkers[i].most = max(largest, a.rowWorkers[i].most), 0
	}
	_, length := math.Frexp(largest*(1+slack*power(-a.width)) + slack)
	return m.exp + length - (a.width - 1)
}

// normalise cuts raw slices into proper ones, the first of them full.
func (a *Arithmetic) normalise(m *Matrix) {
	if !a.isFloat64() {
		a.reslice(m, a.fittingExp(m))
	}
}

// reslice gives m another exponent, at least the fitting one, and drops the bits that no longer have a place.
func (a *Arithmetic) reslice(m *Matrix, exp int) {
	a.addRows(m, false, m, m.exp-exp)
	m.exp = exp
}

func (a *Arithmetic) addRows(z *Matrix, keep bool, src *Matrix, shift int) {
	a.eachRow(src, func(w *rowWorker, i int) {
		to := z.row(i)
		to.length = src.slices[0].Cols
		w.addShifted(to, keep, src.row(i), shift)
	})
}

// eachRow spreads the rows of a large matrix over the workers.
func (a *Arithmetic) eachRow(m *Matrix, do func(w *rowWorker, i int)) {
	const taskSlices = 1 << 16 // the least that repay waking a thread
	rows, cols := m.Dims()
	band := 1 + taskSlices/(a.count*padded(cols))
	_ = parallel.For(a.ctx, len(a.rowWorkers), (rows+band-1)/band, func(worker, task int) {
		for i := task * band; i < min(rows, (task+1)*band); i++ {
			do(&a.rowWorkers[worker], i)
		}
	})
}

// SetBig sets a matrix of zeros from its entries, which are given row by row.
func (a *Arithmetic) SetBig(dst *Matrix, entries []big.Float) {
	_, cols := dst.Dims()
	top := zeroExp
	for i := range entries {
		if entries[i].Sign() != 0 {
			top = max(top, entries[i].MantExp(nil))
		}
	}
	dst.exp = top - (a.width - 1)
	for i := range entries {
		a.set(dst, i/cols, i%cols, &entries[i])
	}
}

// set stores an entry that fits the matrix's exponent.
func (a *Arithmetic) set(dst *Matrix, i, j int, x *big.Float) {
	switch {
	case a.isFloat64():
		dst.slices[0].Row(i)[j], _ = x.Float64()
	case x.Sign() != 0:
		a.cut(dst.row(i).data[j:], dst.stride, x, dst.exp+a.width)
	}
}

// At returns an entry. One that has overflowed a float64 reads as 0.
func (a *Arithmetic) At(m *Matrix, i, j int) *big.Float {
	s, x := &m.slices[0], bigmath.New(a.Prec)
	if !a.isFloat64() {
		return a.join(x, m.data[i*s.RowStride+j*s.ColStride:], m.stride, m.exp+a.width)
	}
	if entry := s.At(i, j); entry-entry == 0 {
		x.SetFloat64(entry)
	}
	return x
}

// Float64s returns the entries of a matrix in the arithmetic of float64s, to read or to write.
func (m *Matrix) Float64s() *dense.Matrix[float64] { return &m.slices[0] }

// Rounded returns m in an arithmetic of float64s.
func (a *Arithmetic) Rounded(m *Matrix, to *Arithmetic) *Matrix {
	rounded := to.Zeros(m.Dims())
	for s := min(a.count-1, 64/a.width); s >= 0; s-- {
		for i := range m.slices[0].Rows {
			floats.AddScaled(rounded.slices[0].Row(i), math.Ldexp(1, m.exp-s*a.width), m.slices[s].Row(i))
		}
	}
	return rounded
}
