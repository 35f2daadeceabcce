package sliced

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/dense"
)

// Integers is a strided view of whole numbers.
type Integers struct {
	Entries              []big.Int
	Rows, Cols           int
	RowStride, ColStride int
}

// At returns an entry.
func (m Integers) At(i, j int) *big.Int { return &m.Entries[i*m.RowStride+j*m.ColStride] }

// T returns the transposed view.
func (m Integers) T() Integers { return Integers{m.Entries, m.Cols, m.Rows, m.ColStride, m.RowStride} }

// Block returns the view of at most rows×cols entries that starts at (i, j).
func (m Integers) Block(i, j, rows, cols int) Integers {
	m.Entries, m.Rows, m.Cols = m.Entries[i*m.RowStride+j*m.ColStride:], min(rows, m.Rows-i), min(cols, m.Cols-j)
	return m
}

// An IntegerProduct is the task to multiply X by Y, and to divide by 2^Shift.
type IntegerProduct struct {
	X, Y             Integers
	XLength, YLength int // no entry has more bits
	Shift            int
	Lower            bool // only the lower triangle is wanted, with the diagonal
	Gram             bool // Y is the transpose of X
}

// A Multiplier multiplies matrices of whole numbers by residues. It cuts one row at a time into slices, which
// thus stay in the cache.
type Multiplier struct {
	residues
	operand, result Format
}

// MostMultiplierBits is the highest precision of a Multiplier.
const MostMultiplierBits = 16 * mostSlices

// NewMultiplier returns one that keeps the leading prec bits of each operand, for sums of at most terms ≤ 4096.
func NewMultiplier(prec uint, terms, workers int) *Multiplier {
	m := &Multiplier{residues: newResidues(terms, workers)}
	const mostWidth = 27
	for count := int(prec)/mostWidth + 1; m.moduli == nil; count++ { // until the slices allow the largest moduli
		l := layout{count, count, count, (int(prec) + count - 1) / count, m.mostInner}
		if inProducts, inConversions := l.largestModuli(); inProducts <= inConversions || count == mostSlices {
			m.moduli = newModuli(dense.NewEngine[float64](1), l, min(inProducts, inConversions))
		}
	}
	m.operand, m.result = newFormat(m.x, m.width), newFormat(min(len(m.minusP), m.above+m.z), m.width)
	return m
}

// Multiply passes use each entry of a product, from several workers. It returns a bound on their errors.
// The callers see a cancellation later, in the context.
func (m *Multiplier) Multiply(ctx context.Context, p IntegerProduct, use func(i, j int, x *big.Int)) float64 {
	x := m.cut(p.X, p.XLength)
	y := x.transposed()
	if !p.Gram {
		y = m.cut(p.Y, p.YLength)
	}
	unit := p.XLength + p.YLength - 2*(m.width-1) - m.width*(m.result.count-1-m.above) // of the result's last slice
	store := func(w *residueWorker, i, first int, sums row) {
		entry := &w.entry
		for j := range sums.length {
			negative := m.result.joinMagnitude(entry, sums.data[j:], sums.stride)
			entry.Rsh(entry.Lsh(entry, uint(max(0, unit-p.Shift))), uint(max(0, p.Shift-unit)))
			if negative {
				entry.Neg(entry)
			}
			use(i, first+j, entry)
		}
	}
	m.multiply(ctx, rowProduct{x: x, y: y, sign: 1, lower: p.Lower, gram: p.Gram, store: store})
	// Each term errs by the cuts of its two factors. The residues add less than one term does, and the division 1.
	return math.Ldexp(float64(p.X.Cols+1), p.XLength+p.YLength+2-int(m.operand.Bits())-p.Shift) + 1
}

// cut returns a matrix in slices, of which the first is full. The others all have its sign, and so may be twice
// as large as proper ones. The moduli have room for that, since the way back has over twice as many terms.
func (m *Multiplier) cut(a Integers, length int) rowSource {
	if a.ColStride > a.RowStride {
		return m.cut(a.T(), length).transposed()
	}
	low := length + 1 - int(m.operand.Bits())
	return rowSource{rows: a.Rows, cols: a.Cols, slices: func(w *residueWorker, i int) dense.Matrix[float64] {
		slices := w.x.ZeroMatrix(m.operand.count, a.Cols)
		last, width := (slices.Rows-1)*slices.RowStride, uint(m.width)
		for j := range a.Cols {
			x := a.At(i, j)
			fields, sign := fieldsOf(x.Bits(), low), int64(x.Sign())
			for at := j + last; at >= j && sign != 0; at -= slices.RowStride {
				slices.Data[at] = float64(sign * fields.next(width))
			}
		}
		return slices
	}}
}
