package digits

import (
	"context"
	"math"
	"math/big"
	"math/bits"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/sliced"
)

// An arithmetic works in fixed point: a whole number x stands for x/2^prec, and errors are counted in units of
// that last bit. Once its context is done, its results are meaningless.
type arithmetic struct {
	ctx     context.Context // whose progress is counted in the nanoseconds of cost.go
	prec    uint
	workers int
	terms   int // in the longest sum
	scratch []scratch
	sliced  *sliced.Arithmetic // made for the first product that is worth it
}

// A matrix is a strided view of numbers in fixed point, each of which is within radius of the true one.
//
// A complex matrix has each row's real part followed by its imaginary part, as in package ensemble.
type matrix struct {
	entries              []big.Int
	rows, cols           int
	rowStride, colStride int
	radius               float64
}

// entryWords returns the room that an entry is given: for its whole part, and for a carry.
func entryWords(prec uint) int {
	const wholeBits = 16
	return int(prec+wholeBits)/bits.UintSize + 2
}

func (a *arithmetic) zeros(rows, cols int) matrix {
	m := matrix{entries: dense.Alloc[big.Int](rows * cols), rows: rows, cols: cols, rowStride: cols, colStride: 1}
	width := entryWords(a.prec)
	words := dense.Alloc[big.Word](rows * cols * width)
	for k := range m.entries {
		m.entries[k].SetBits(words[k*width:][:0:width])
	}
	return m
}

func (m matrix) at(i, j int) *big.Int { return &m.entries[i*m.rowStride+j*m.colStride] }

func (m matrix) transposed() matrix {
	return matrix{m.entries, m.cols, m.rows, m.colStride, m.rowStride, m.radius}
}

// block returns the view of at most rows×cols entries that starts at (i, j).
func (m matrix) block(i, j, rows, cols int) matrix {
	m.entries = m.entries[i*m.rowStride+j*m.colStride:]
	m.rows, m.cols = min(rows, m.rows-i), min(cols, m.cols-j)
	return m
}

// length returns the bits in its largest whole number.
func (m matrix) length() (most int) {
	if m.colStride > m.rowStride {
		m = m.transposed() // to walk through memory in order
	}
	for i := range m.rows {
		for j := range m.cols {
			most = max(most, m.at(i, j).BitLen())
		}
	}
	return most
}

// bound returns one on the magnitudes of both the stored and the true entries, of a matrix of that length.
func (a *arithmetic) bound(length int, radius float64) float64 {
	return math.Ldexp(1, length-int(a.prec)) + math.Ldexp(radius, -int(a.prec))
}

// mirror makes a matrix symmetric from its lower triangle. The two then share memory, and may only be read.
func (m matrix) mirror() {
	for i := range m.rows {
		for j := range i {
			*m.at(j, i) = *m.at(i, j)
		}
	}
}

// foldHermitian is [ensemble.FoldHermitian].
func (m *matrix) foldHermitian() {
	for i := 0; i < m.rows; i += 2 {
		for j := 0; j <= i; j += 2 {
			x, y := m.at(i, j), m.at(i+1, j)
			m.at(i+1, j+1).Set(x.Add(x, m.at(i+1, j+1)))
			if j < i {
				m.at(i, j+1).Neg(y.Sub(y, m.at(i, j+1)))
			} else {
				y.SetInt64(0)
			}
		}
	}
	m.radius *= 2
}

// realForm returns the real matrix that multiplies as the complex m does: each entry x+iy is the block [x −y; y x].
func (a *arithmetic) realForm(m matrix) matrix {
	form := a.zeros(m.rows, 2*m.cols)
	for i := 0; i < m.rows; i += 2 {
		for j := range m.cols {
			x, y := m.at(i, j), m.at(i+1, j)
			form.at(i, 2*j).Set(x)
			form.at(i, 2*j+1).Neg(y)
			form.at(i+1, 2*j).Set(y)
			form.at(i+1, 2*j+1).Set(x)
		}
	}
	form.radius = m.radius
	return form
}
