package zrecursion

import (
	"math"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/ziv"
)

const (
	// marginBits cover an error estimate that comes out low by chance.
	marginBits = 24
)

// expectedLoss returns the bits that nearly all draws lose at most, up to the last
// law. It is fitted to the table in docs/precision.md, and decides only where the
// precision starts.
func (s *Sampler) expectedLoss(last int) uint {
	n, nodes := float64(s.n), float64(nodesNeeded(s.n, 0, last))
	width := spectrumWidth(s.n, s.m)
	return uint((0.7+0.42*width*width)*nodes + 2.3*n + math.Log2(float64(s.m)) + 8)
}

// firstPrec returns the working precision to try first for results of so many
// bits, given the closest approach among the inputs.
func (s *Sampler) firstPrec(bits, closeness uint, last int) uint {
	return bigmath.WholeWords(bits + marginBits + s.expectedLoss(last) + closeness)
}

// refocus returns the zoom that brings the last of sigma to 1, if the present zoom
// leaves it far below the nodes. That makes a common small factor free. Values far
// apart still cost precision, though less.
func (s *Sampler) refocus(zoom *big.Float, sigma []*big.Float) (_ *big.Float, changed bool) {
	if len(sigma) == 0 {
		return zoom, false
	}
	last := sigma[len(sigma)-1]
	if x, _ := zoomedSquare(last, zoom).Float64(); x > max(1-2*spectrumWidth(s.n, s.m), 0x1p-8) {
		return zoom, false
	}
	return bigmath.New(64).Quo(bigmath.Int(1), bigmath.Square(last)), true
}

// plan returns the cost of a chain up to the last law.
func (s *Sampler) plan(prec uint, last int) ziv.Plan {
	s.mu.Lock()
	defer s.mu.Unlock()
	if slices.ContainsFunc(s.recent, func(t *tables) bool { return t.prec == prec }) {
		return ziv.Plan{Prec: prec} // a chain that waits for reuse must not be counted twice
	}
	// Each float has a header and slack in its mantissa, and leaves garbage as it grows.
	const overhead = 96 // bytes
	floats := float64(nodesNeeded(s.n, 0, last)) * float64(s.n*(s.n+2)/2)
	return ziv.Plan{Prec: prec, Bytes: 1.6 * floats * (overhead + float64(prec)/8)}
}

// plansFrom returns the plans of chains up to the last law, from some precision on.
func (s *Sampler) plansFrom(prec uint, last int) func(more uint) ziv.Plan {
	return ziv.From(prec, func(prec uint) ziv.Plan { return s.plan(bigmath.WholeWords(prec), last) })
}
