// Package inversion turns a uniform u into the s with CDF(s) = u, either to any
// precision ([Solve]) or on a grid of points ([Grid]).
package inversion

import (
	"context"
	"errors"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/bigmath"
	"github.com/ballsample/ballsample/internal/job/fault"
)

// ErrNoisy reports that a CDF's values were too inaccurate to converge on.
var ErrNoisy = errors.New("the CDF is too noisy to invert")

// A Problem is the equation CDF(s) = U.
type Problem struct {
	// CDF returns the distribution function and its density at s in (0, Upper).
	// It must be smooth and increasing, and tend to 1 at Upper.
	CDF   func(s *big.Float) (cdf, pdf *big.Float)
	Upper *big.Float
	U     *big.Float // strictly between 0 and 1
	// Power, if positive, says that the CDF is roughly (s/Upper)^Power. It only
	// places the first guess.
	Power float64
}

// Solve returns the root s, with both s and Upper−s correct to about the given
// number of bits. If the CDF's own errors prevent that, it returns [ErrNoisy]
// together with its best estimate, which still lies strictly between 0 and Upper.
func Solve(ctx context.Context, p Problem, bits uint) (*big.Float, error) {
	s, err := Locate(ctx, p)
	if err != nil {
		return nil, err
	}
	return p.polish(ctx, s, bits)
}

// Locate is the first half of [Solve]. It returns the root to about 45 bits, if the CDF
// is that accurate, and does not check it.
func Locate(ctx context.Context, p Problem) (*big.Float, error) {
	if p.U.Sign() <= 0 || p.U.Cmp(bigmath.Int(1)) >= 0 {
		return nil, fault.Invalidf("the uniform %v is not strictly between 0 and 1", p.U)
	}
	if p.Upper.Sign() <= 0 || p.Upper.IsInf() {
		return nil, fault.Invalidf("the upper end %v is not positive and finite", p.Upper)
	}
	return p.locate(ctx)
}

// polish runs Newton's method from a point that is already close.
func (p Problem) polish(ctx context.Context, s *big.Float, bits uint) (*big.Float, error) {
	closeness := max(0, bigmath.SharedBits(s, p.Upper))
	prec := bits + uint(closeness) + 4
	settled := math.Inf(-1) // leading bits that the last step left alone
	for ctx.Err() == nil {
		cdf, pdf := p.CDF(s)
		if pdf.Sign() <= 0 || pdf.IsInf() || cdf.IsInf() {
			return s, ErrNoisy
		}
		step := bigmath.New(prec).Sub(cdf, p.U)
		step.Quo(step, pdf)
		next := bigmath.New(prec).Sub(s, step)
		if next.Sign() <= 0 || next.Cmp(p.Upper) >= 0 {
			return s, ErrNoisy
		}
		before := settled
		settled = bigmath.Log2(s) - bigmath.Log2(step) - closeness
		if settled >= float64(bits) {
			return next, nil
		}
		if settled < before+1 {
			return s, ErrNoisy
		}
		s = next
	}
	return nil, ctx.Err()
}
