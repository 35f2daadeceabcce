package zrecursion

import (
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// marginBits cover an error estimate that comes out low by chance.
const marginBits = 24

// expectedLoss returns the bits that nearly all draws lose at most, up to the last
// law. It is a rough fit to measured losses, and decides only where the precision starts.
func (z *recursion) expectedLoss(last int) uint {
	n, nodes := float64(z.n), float64(nodesNeeded(z.n, 0, last))
	width := spectrumWidth(z.n, z.m)
	return uint((0.7+0.42*width*width)*nodes + 2.3*n + math.Log2(float64(z.m)) + 8)
}

// firstPrec returns the working precision to try first for results of so many
// bits, given the closest approach among the inputs.
func (z *recursion) firstPrec(bits, closeness uint, last int) uint {
	return bigmath.WholeWords(bits + marginBits + z.expectedLoss(last) + closeness)
}

// refocus returns the zoom that brings the last of sigma to 1, if the present zoom
// leaves it far below the nodes. That makes a common small factor free. Values far
// apart still cost precision, though less.
func (z *recursion) refocus(zoom *big.Float, sigma []*big.Float) (_ *big.Float, changed bool) {
	if len(sigma) == 0 {
		return zoom, false
	}
	last := sigma[len(sigma)-1]
	if x, _ := zoomedSquare(last, zoom).Float64(); x > max(1-2*spectrumWidth(z.n, z.m), 0x1p-8) {
		return zoom, false
	}
	return bigmath.New(64).Quo(bigmath.Int(1), bigmath.Square(last)), true
}
