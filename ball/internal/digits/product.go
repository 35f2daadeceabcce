package digits

import (
	"math"
	"math/big"

	"golang.org/x/sys/cpu"

	"github.com/ballsample/ballsample/internal/num/sliced"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A part says which entries of a product are wanted.
type part int

const (
	whole part = iota
	lower      // the lower triangle, with the diagonal
	gram       // the same, of a product whose right factor is the transpose of its left
)

func (a *arithmetic) mul(x, y matrix, wanted part) matrix {
	z := a.zeros(x.rows, y.cols)
	a.accumulate(&z, (*big.Int).Add, x, y, wanted)
	return z
}

// An update is the sum or the difference of big.Ints.
type update func(z, x, y *big.Int) *big.Int

// accumulate adds x·y to z, or subtracts it, and widens z's radius to match. It goes by tiles, to bound the
// memory of their slices and the time between two looks at the context.
func (a *arithmetic) accumulate(z *matrix, op update, x, y matrix, wanted part) {
	height, depth, width := tileSide(x.rows, a.prec), tileSide(x.cols, a.prec), tileSide(y.cols, a.prec)
	radius := 0.0
	for k := 0; k < x.cols; k += depth {
		most := 0.0
		for i := 0; i < z.rows; i += height {
			for j := 0; j < z.cols && (wanted == whole || j <= i) && a.ctx.Err() == nil; j += width {
				t := tile{z.block(i, j, height, width), x.block(i, k, height, depth), y.block(k, j, depth, width), op, whole}
				if i == j {
					t.wanted = wanted
				}
				most = max(most, a.accumulateTile(t))
			}
		}
		radius += most
	}
	z.radius += radius
}

// The largest tile.
const (
	mostSide  = 1024
	tileBytes = 128 << 20 // in slices
)

// tileSide cuts a side into tiles of nearly one size.
func tileSide(side int, prec uint) int {
	most := min(mostSide, int(math.Sqrt(tileBytes/slicedBytes(prec))))
	tiles := (side + most - 1) / most
	return (side + tiles - 1) / tiles
}

// A tile is one update z = op(z, x·y).
type tile struct {
	z, x, y matrix
	op      update
	wanted  part
}

// accumulateTile returns a bound on the error that it adds to an entry.
func (a *arithmetic) accumulateTile(t tile) float64 {
	plain, bySlices := productNanos(t.x.rows, t.x.cols, t.y.cols, t.wanted, a.prec)
	defer progress.Add(a.ctx, min(plain, bySlices))
	workers := a.workersFor(min(plain, bySlices))
	xLength, yLength := t.x.length(), t.y.length()
	rounding := 1.0
	switch {
	case xLength == 0 || yLength == 0:
	case plain < bySlices:
		a.accumulatePlain(t, workers)
	default:
		rounding += a.accumulateSliced(t, xLength, yLength, workers)
	}
	inherited := a.bound(xLength, t.x.radius)*t.y.radius + a.bound(yLength, t.y.radius)*t.x.radius
	return rounding + float64(t.x.cols)*inherited
}

// workersFor returns how many are worth waking for work of so many nanoseconds.
func (a *arithmetic) workersFor(nanos float64) int {
	const leastNanos = 1e5
	return max(1, min(a.workers, int(nanos/leastNanos)))
}

// accumulatePlain sums exactly, and rounds each entry once.
func (a *arithmetic) accumulatePlain(t tile, workers int) {
	if a.scratch == nil {
		a.scratch = make([]scratch, a.workers)
	}
	_ = parallel.For(a.ctx, workers, t.z.rows, func(worker, i int) { // the callers see a cancellation in the context
		sum, term := &a.scratch[worker].sum, &a.scratch[worker].term
		for j := 0; j < t.z.cols && (t.wanted == whole || j <= i); j++ {
			sum.SetInt64(0)
			for k := range t.x.cols {
				if x, y := t.x.at(i, k), t.y.at(k, j); x.Sign() != 0 && y.Sign() != 0 {
					sum.Add(sum, term.Mul(x, y))
				}
			}
			t.op(t.z.at(i, j), t.z.at(i, j), sum.Rsh(sum, a.prec))
		}
	})
}

// A scratch belongs to one worker.
type scratch struct {
	sum, term big.Int
	_         cpu.CacheLinePad
}

// accumulateSliced returns a bound on the error of the slices' product.
func (a *arithmetic) accumulateSliced(t tile, xLength, yLength, workers int) float64 {
	if a.sliced == nil {
		a.sliced = sliced.New(a.ctx, max(a.prec, sliced.Float64+1), min(a.terms, mostSide), a.workers)
	}
	s := a.sliced
	s.Reuse(progress.Scale(a.ctx, 0))
	defer s.Scope()()
	cut := func(m matrix, length int) *sliced.Matrix {
		if m.colStride > m.rowStride {
			return s.FromIntegers(m.cols, m.rows, length, workers, m.transposed().at).T()
		}
		return s.FromIntegers(m.rows, m.cols, length, workers, m.at)
	}
	var product *sliced.Matrix
	x := cut(t.x, xLength)
	y := x.T()
	switch t.wanted {
	case gram:
		product = s.Gram(x)
	case lower:
		y = cut(t.y, yLength)
		product = s.MulLower(x, y)
	default:
		y = cut(t.y, yLength)
		product = s.Mul(x, y)
	}
	s.EachInteger(product, int(a.prec), workers, func(i, j int, entry *big.Int) {
		if t.wanted == whole || j <= i {
			t.op(t.z.at(i, j), t.z.at(i, j), entry)
		}
	})
	// Cutting the factors adds less than the product's own error.
	return 2 * math.Exp2(s.ProductError(x, y)-float64(a.prec))
}
