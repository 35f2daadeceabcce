package jacobi

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/rng"
)

// A model is the random bidiagonal matrix for n×m draws, n ≤ m.
//
// Read along its zigzag (diagonal, superdiagonal, diagonal, …), entry j has the square
// bⱼ·(1 − bⱼ₋₁), for independent Beta variates bⱼ. Both factors come from ratios of χ²
// variates: a subtraction would cost small entries their relative accuracy.
type model struct {
	n, m    int
	complex bool
}

// degreesOfFreedom returns p and q such that bⱼ is Beta(p/2, q/2).
func (b model) degreesOfFreedom(j int) (p, q int) {
	beta, extra := 1, 1
	if b.complex {
		beta, extra = 2, 0
	}
	k := b.n - (j+1)/2
	if j%2 == 0 {
		return beta * (b.m - b.n + k), beta * (extra + k)
	}
	return beta * k, beta * (b.m - b.n + extra + 1 + k)
}

// draw fills squares with the 2n−1 squared entries, and leaves the last element 0.
func (b model) draw(squares []float64, stream *rng.Stream) {
	rest := 1.0
	for j := range 2*b.n - 1 {
		p, q := b.degreesOfFreedom(j)
		x, y := stream.RefinableChiSquared(p), stream.RefinableChiSquared(q)
		squares[j], rest = x/(x+y)*rest, y/(x+y)
	}
}

// drawBig is draw in big floats.
func (b model) drawBig(ctx context.Context, stream *rng.Refined, prec uint) ([]big.Float, error) {
	squares := bigmath.Vector(2*b.n, prec)
	rest := bigmath.New(prec).SetInt64(1)
	for j := 0; j < 2*b.n-1 && ctx.Err() == nil; j++ {
		p, q := b.degreesOfFreedom(j)
		x, y := stream.ChiSquared(p), stream.ChiSquared(q)
		sum := bigmath.New(prec).Add(x, y)
		squares[j].Mul(x.Quo(x, sum), rest)
		rest.Quo(y, sum)
	}
	return squares, ctx.Err()
}
