package zrecursion

import (
	"context"
	"math"
	"math/big"
	"math/bits"
	"sync"

	"github.com/ballsample/ballsample/bigpoly"
	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// A layout is what the recursion needs for one size, at any precision.
type layout struct {
	n, m   int
	centre float64
	start  *start
	nodes  []*big.Float // values of v = 1/s²
}

// degree returns the degree of Pᵢ.
func degree(n, i int) int { return i * (n - i) }

// nodesNeeded returns how many nodes Pᵢ needs for i from first to last, with the spare.
func nodesNeeded(n, first, last int) int { return degree(n, min(max(first, n/2), last)) + 2 }

// spectrumWidth returns w such that the squared singular values fill about [1−w, 1].
func spectrumWidth(n, m int) float64 {
	return 4 * float64(n) * float64(m) / math.Pow(float64(n+m), 2)
}

// newLayout places the nodes. Any distinct nodes give the same polynomials, but
// interpolation loses least when they follow the roots: ratios of one squared
// singular value to another, which crowd near 1 and thin out on both sides. The
// constants minimise the bits lost at n = 20 for m from 20 to 10⁶.
func newLayout(n, m int) *layout {
	width, count := spectrumWidth(n, m), nodesNeeded(n, 0, n)
	// Short numbers make cheap factors.
	shorten := func(x float64, keep int) float64 {
		unit := math.Ldexp(1, math.Ilogb(width)-keep)
		return math.Round(x*width/unit) * unit
	}
	l := &layout{n: n, m: m, centre: 1 - shorten(0.1+0.3*width, 6)}
	l.start = newStart(n, m, l.centre)
	for _, x := range bigpoly.Nodes(count) {
		crowded := 0.2*x + 0.8*x*x*x
		offset := (0.25+0.6*width)*crowded/(1-0.3*crowded) - 0.15*width
		v := big.NewFloat(shorten(offset, 2*bits.Len(uint(count))+12))
		l.nodes = append(l.nodes, bigmath.New(128).Add(v, bigmath.Int(1)))
	}
	return l
}

// tables are a layout rounded to one working precision.
type tables struct {
	*layout
	prec   uint
	t      skew
	c      []big.Float
	bases  []*bigpoly.Basis // for P₀ … P_{n/2}; Pᵢ and Pₙ₋ᵢ have the same degree
	chains sync.Pool
}

func newTables(ctx context.Context, l *layout, prec uint) (*tables, error) {
	t := &tables{layout: l, prec: prec}
	t.t, t.c = l.start.round(prec)
	basis := bigpoly.NewBasis(prec)
	for i := range l.n/2 + 1 {
		err := ctx.Err()
		if err == nil {
			basis, err = basis.Extend(l.nodes[basis.Len() : degree(l.n, i)+2]...)
		}
		if err != nil {
			return nil, err
		}
		t.bases = append(t.bases, basis)
	}
	return t, nil
}
