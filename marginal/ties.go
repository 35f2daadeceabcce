package marginal

import (
	"cmp"
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// Each CDF is a polynomial in s with rational coefficients. So its values and its moments are
// fractions, and may lie exactly halfway between two numbers of the digits asked for. We can bound
// their denominators, which is what ziv.Compare needs to tell.

// CompareCDF returns the sign of P(σ ≤ s) − p, exactly: 0 means that they are equal.
func (l *Law) CompareCDF(ctx context.Context, s, p *big.Rat) (int, error) {
	s, err := l.onUnitBall(s)
	if err := cmp.Or(err, checkProbability(p)); err != nil {
		return 0, err
	}
	complement := bigmath.OneMinus(p)
	if p.Cmp(complement) <= 0 { // the smaller tail has the relative accuracy
		return l.compareAt(ctx, s, ofCDF, p)
	}
	side, err := l.compareAt(ctx, s, ofSurvival, complement)
	return -side, err
}

func checkProbability(p *big.Rat) error {
	if p == nil || p.Sign() < 0 || p.Cmp(ratOne) > 0 {
		return fault.Invalidf("a probability must be between 0 and 1")
	}
	return nil
}

// compareAt compares one of the values of the Point at s with a fraction.
func (l *Law) compareAt(ctx context.Context, s *big.Rat, which int, fraction *big.Rat) (int, error) {
	denominatorBits := l.coefficientBits() + float64(l.ball.Degree())*float64(s.Denom().BitLen())
	return ziv.Compare(fraction, denominatorBits, func(bits uint) (*big.Float, error) {
		point, err := l.at(ctx, s, bits)
		return point.Values()[which], err
	})
}

// coefficientBits bounds the length of the common denominator of the CDF's coefficients.
//
// They are sums of products of n+1 or fewer reciprocals of integers up to 2(n+m), whose least common
// multiple has under 3(n+m) bits. The sums are divided by the volume of the ball, whose numerator
// divides a product of n² integers up to 2n. The CDF of Any is divided by n too.
func (l *Law) coefficientBits() float64 {
	if l.index == 1 {
		return 0
	}
	n, m := float64(l.ball.N), float64(l.ball.M)
	return 3*(n+m)*(n+1) + (n*n+1)*math.Log2(2*n)
}
