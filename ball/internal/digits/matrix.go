package digits

import (
	"context"
	"math"
	"math/big"
	"math/bits"

	"golang.org/x/sys/cpu"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/sliced"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// An arithmetic works in fixed point: a whole number x stands for x/2^prec, and errors are counted in units of
// that last bit. Once its context is done, its results are meaningless.
type arithmetic struct {
	ctx     context.Context // whose progress is counted in the nanoseconds of cost.go
	prec    uint
	workers int
	terms   int // in the longest sum

	inUse      []storage
	free       map[int][]storage // by the number of entries
	scratch    []scratch
	multiplier *sliced.Multiplier // made for the first product that is worth it
}

func newArithmetic(prec uint, terms, workers int) *arithmetic {
	return &arithmetic{
		prec: prec, terms: terms, workers: workers, free: map[int][]storage{}, scratch: make([]scratch, workers),
	}
}

// A scratch belongs to one worker.
type scratch struct {
	sum, term big.Int
	length    int
	printer   ziv.Printer
	_         cpu.CacheLinePad
}

// workersFor returns how many are worth waking for work of so many nanoseconds.
func (a *arithmetic) workersFor(nanos float64) int {
	const leastNanos = 1e5
	return max(1, min(a.workers, int(nanos/leastNanos)))
}

// eachRow shares out such work. It leaves it to do to look at the context.
func (a *arithmetic) eachRow(rows int, nanos float64, do func(worker, i int)) {
	if workers := a.workersFor(nanos); workers > 1 {
		_ = parallel.For(context.Background(), workers, rows, do) // which cannot fail
		return
	}
	for i := range rows {
		do(0, i)
	}
}

// A storage is the memory of a matrix. It is reused, since new memory costs as much as a product.
type storage struct {
	entries []big.Int
	words   []big.Word
}

// freeAfter lets later matrices reuse the memory of all but the first so many that are in use.
func (a *arithmetic) freeAfter(kept int) {
	for _, s := range a.inUse[kept:] {
		a.free[len(s.entries)] = append(a.free[len(s.entries)], s)
	}
	a.inUse = a.inUse[:kept]
}

// A matrix holds numbers in fixed point, each of which is within radius of the true one.
//
// A complex matrix has each row's real part followed by its imaginary part, as in package ensemble.
type matrix struct {
	sliced.Integers
	radius float64
}

// entryWords returns the room that an entry is given: for its whole part, and for a carry.
func entryWords(prec uint) int {
	const wholeBits = 16
	return int(prec+wholeBits)/bits.UintSize + 2
}

func (a *arithmetic) zeros(rows, cols int) matrix {
	size, width := rows*cols, entryWords(a.prec)
	var s storage
	if free := a.free[size]; len(free) > 0 {
		s, a.free[size] = free[len(free)-1], free[:len(free)-1]
	} else {
		s = storage{dense.Alloc[big.Int](size), dense.Alloc[big.Word](size * width)}
	}
	a.inUse = append(a.inUse, s)
	a.eachRow(rows, float64(size)*visitNanos, func(_, i int) {
		for k := i * cols; k < (i+1)*cols; k++ {
			s.entries[k].SetBits(s.words[k*width:][:0:width])
		}
	})
	return matrix{Integers: sliced.Integers{Entries: s.entries, Rows: rows, Cols: cols, RowStride: cols, ColStride: 1}}
}

func (m matrix) transposed() matrix { return matrix{m.T(), m.radius} }

func (m matrix) block(i, j, rows, cols int) matrix {
	return matrix{m.Block(i, j, rows, cols), m.radius}
}

// length returns the bits in the longest whole number of m.
func (a *arithmetic) length(m matrix) (most int) {
	if m.ColStride > m.RowStride {
		m = m.transposed() // to walk through memory in order
	}
	a.eachRow(m.Rows, float64(m.Rows*m.Cols)*visitNanos, func(worker, i int) {
		for j := range m.Cols {
			a.scratch[worker].length = max(a.scratch[worker].length, m.At(i, j).BitLen())
		}
	})
	for worker := range a.scratch {
		most, a.scratch[worker].length = max(most, a.scratch[worker].length), 0
	}
	return most
}

// bound returns one on the magnitudes of both the stored and the true entries, of a matrix of that length.
func (a *arithmetic) bound(length int, radius float64) float64 {
	return math.Ldexp(1, length-int(a.prec)) + math.Ldexp(radius, -int(a.prec))
}

// mirror makes a matrix symmetric from its lower triangle. The two then share memory, and may only be read.
func (m matrix) mirror() {
	for i := range m.Rows {
		for j := range i {
			*m.At(j, i) = *m.At(i, j)
		}
	}
}

// foldHermitian is [ensemble.FoldHermitian].
func (m *matrix) foldHermitian() {
	for i := 0; i < m.Rows; i += 2 {
		for j := 0; j <= i; j += 2 {
			x, y := m.At(i, j), m.At(i+1, j)
			m.At(i+1, j+1).Set(x.Add(x, m.At(i+1, j+1)))
			if j < i {
				m.At(i, j+1).Neg(y.Sub(y, m.At(i, j+1)))
			} else {
				y.SetInt64(0)
			}
		}
	}
	m.radius *= 2
}

// realForm returns the real matrix that multiplies as the complex m does: each entry x+iy is the block [x −y; y x].
func (a *arithmetic) realForm(m matrix) matrix {
	form := a.zeros(m.Rows, 2*m.Cols)
	for i := 0; i < m.Rows; i += 2 {
		for j := range m.Cols {
			x, y := m.At(i, j), m.At(i+1, j)
			form.At(i, 2*j).Set(x)
			form.At(i, 2*j+1).Neg(y)
			form.At(i+1, 2*j).Set(y)
			form.At(i+1, 2*j+1).Set(x)
		}
	}
	form.radius = m.radius
	return form
}
