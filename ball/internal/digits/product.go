package digits

import (
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/sliced"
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
	z := a.zeros(x.Rows, y.Cols)
	a.accumulate(&z, (*big.Int).Add, x, y, wanted)
	return z
}

// An update is the sum or the difference of big.Ints.
type update func(z, x, y *big.Int) *big.Int

// accumulate adds x·y to z, or subtracts it, and widens z's radius to match. It goes by tiles, to bound the
// memory of their residues and the time between two looks at the context.
func (a *arithmetic) accumulate(z *matrix, op update, x, y matrix, wanted part) {
	height, depth, width := tileSide(x.Rows, a.prec), tileSide(x.Cols, a.prec), tileSide(y.Cols, a.prec)
	radius := 0.0
	for k := 0; k < x.Cols; k += depth {
		most := 0.0
		for i := 0; i < z.Rows; i += height {
			for j := 0; j < z.Cols && (wanted == whole || j <= i) && a.ctx.Err() == nil; j += width {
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
	tileBytes = 224 << 20 // of the residues of one operand
)

// tileSide cuts a side into tiles of nearly one size.
func tileSide(side int, prec uint) int {
	most := min(mostSide, int(math.Sqrt(tileBytes/residueBytes(prec))))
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
	plain, byResidues := productNanos(t.x.Rows, t.x.Cols, t.y.Cols, t.wanted, a.prec)
	defer progress.Add(a.ctx, min(plain, byResidues))
	p := sliced.IntegerProduct{X: t.x.Integers, Y: t.y.Integers, Shift: int(a.prec), Lower: t.wanted != whole}
	p.XLength, p.Gram = a.length(t.x), t.wanted == gram
	if p.YLength = p.XLength; !p.Gram {
		p.YLength = a.length(t.y)
	}
	rounding := 1.0
	switch {
	case p.XLength == 0 || p.YLength == 0:
	case plain < byResidues:
		a.accumulatePlain(t, plain)
	default:
		if a.multiplier == nil {
			a.multiplier = sliced.NewMultiplier(a.prec, min(a.terms, mostSide), a.workers)
		}
		rounding = a.multiplier.Multiply(a.ctx, p, func(i, j int, x *big.Int) { t.op(t.z.At(i, j), t.z.At(i, j), x) })
	}
	inherited := a.bound(p.XLength, t.x.radius)*t.y.radius + a.bound(p.YLength, t.y.radius)*t.x.radius
	return rounding + float64(t.x.Cols)*inherited
}

// accumulatePlain sums exactly, and rounds each entry once.
func (a *arithmetic) accumulatePlain(t tile, nanos float64) {
	a.eachRow(t.z.Rows, nanos, func(worker, i int) {
		sum, term := &a.scratch[worker].sum, &a.scratch[worker].term
		for j := 0; j < t.z.Cols && (t.wanted == whole || j <= i) && a.ctx.Err() == nil; j++ {
			sum.SetInt64(0)
			for k := range t.x.Cols {
				if x, y := t.x.At(i, k), t.y.At(k, j); x.Sign() != 0 && y.Sign() != 0 {
					sum.Add(sum, term.Mul(x, y))
				}
			}
			t.op(t.z.At(i, j), t.z.At(i, j), sum.Rsh(sum, a.prec))
		}
	})
}
