package method

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/pfaffian"
	"github.com/ballsample/ballsample/spectrum"
	"github.com/ballsample/ballsample/zrecursion"
)

// A Conditional is the law of the singular value that follows the given ones, on a ball of some radius.
// It is evaluated by its polynomial if the matrix is small enough, and otherwise point by point.
type Conditional struct {
	Rows, Cols int
	Radius     *big.Rat
	Given      []*big.Rat
	Digits     int
	Workers    int
	Polynomial *zrecursion.Law // as Open sets it
}

// HasPolynomial reports whether the size is small enough for the law's coefficients.
func (l *Conditional) HasPolynomial() bool { return min(l.Rows, l.Cols) <= zrecursion.MaxRank }

// Open computes the polynomial, if there is one.
func (l *Conditional) Open(ctx context.Context) error {
	if !l.HasPolynomial() {
		return spectrum.CheckNext(min(l.Rows, l.Cols), spectrum.OnUnitBall(l.Given, l.Radius))
	}
	sampler, err := zrecursion.New(zrecursion.Config{Rows: l.Rows, Cols: l.Cols, Radius: l.Radius, Workers: l.Workers})
	if err == nil {
		l.Polynomial, err = sampler.Law(ctx, l.Given, l.Digits)
	}
	return err
}

// Exponent returns the power of s with which the CDF starts.
func (l *Conditional) Exponent() int64 {
	return int64(l.Rows-len(l.Given)) * int64(l.Cols-len(l.Given))
}

// Upper returns the upper end of the law.
func (l *Conditional) Upper() *big.Rat {
	if len(l.Given) == 0 {
		return l.Radius
	}
	return l.Given[len(l.Given)-1]
}

// PointNanos estimates the time of one call of At on the polynomial. Without one, At checks its own time.
func (l *Conditional) PointNanos(digits int) float64 {
	const productsPerTerm = 50
	if !l.HasPolynomial() {
		return 0
	}
	n := min(l.Rows, l.Cols)
	terms := float64(2 + len(l.Given)*(n-len(l.Given)))
	lostBits := terms + 2*float64(n)
	return productsPerTerm * terms * bigmath.ProductNanos(float64(ziv.Bits(digits))+lostBits)
}

// At returns the CDF and the density.
func (l *Conditional) At(ctx context.Context, s *big.Rat) (cdf, pdf *big.Float, err error) {
	if l.Polynomial != nil {
		return l.Polynomial.At(ctx, s)
	}
	config := pfaffian.Config{Rows: l.Rows, Cols: l.Cols, Radius: l.Radius, Workers: l.Workers}
	return pfaffian.LawAt(ctx, config, l.Given, s, l.Digits)
}
