// Package inversion turns a uniform u into the s with CDF(s) = u, either to any
// precision ([Solve]) or on a grid of points ([Grid]). [Search] and [Equation] are the
// two halves of Solve, for a law that needs its own coordinates or can fail.
package inversion

import (
	"context"
	"errors"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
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

// polish finishes only after a step that is small enough. That takes one more point than [Equation.Polish],
// but the CDF may be noisy here, and only such a step shows that it is not.
func (p Problem) polish(ctx context.Context, s *big.Float, bits uint) (*big.Float, error) {
	closeness := max(0, bigmath.SharedBits(s, p.Upper))
	prec := bits + uint(closeness) + 4
	before := math.Inf(-1)
	return newton(ctx, s, p.Upper, func(s *big.Float) (step *big.Float, last bool, err error) {
		cdf, pdf := p.CDF(s)
		if pdf.Sign() <= 0 || pdf.IsInf() || cdf.IsInf() {
			return nil, false, ErrNoisy
		}
		step = bigmath.New(prec).Sub(cdf, p.U)
		step.Quo(step, pdf)
		settled := bigmath.Log2(s) - bigmath.Log2(step) - closeness // leading bits that the step leaves alone
		if settled < min(before+1, float64(bits)) {
			return nil, false, ErrNoisy
		}
		before = settled
		return step, settled >= float64(bits), nil
	})
}

// An Equation is CDF(s) = u, for a law that is as accurate as it is asked to be.
type Equation struct {
	// Miss returns CDF(s) − u and the density at s, good to so many bits of Tail.
	Miss  func(ctx context.Context, s *big.Float, bits uint) (miss, pdf *big.Float, err error)
	Upper *big.Float // the end of the law's support, which starts at 0
	Tail  *big.Float // the smaller of u and 1 − u
}

// NewEquation returns CDF(s) = u for a law that works at one precision, whatever it is asked for.
func NewEquation(at func(s *big.Float) (cdf, pdf *big.Float, err error), u, upper *big.Float) Equation {
	miss := func(_ context.Context, s *big.Float, _ uint) (miss, pdf *big.Float, err error) {
		cdf, pdf, err := at(s)
		if err != nil {
			return nil, nil, err
		}
		return cdf.Sub(cdf, u), pdf, nil
	}
	return Equation{Miss: miss, Upper: upper, Tail: bigmath.Tail(u)}
}

// Polish runs Newton's method from s, until both the root and Upper − root are correct to so many bits.
// It returns [ErrNoisy] unless |CDF(s) − u| ≤ 2^−least · Tail at the start, and each step then nearly doubles
// that exponent. If s is right to about expected bits, it asks Miss for no more bits than the step can use.
//
// It measures a step by the miss, relative to Tail. That squares with each step, and bounds the relative
// error of s and of Upper − s, since no tail falls more slowly than they do.
func (e Equation) Polish(ctx context.Context, s *big.Float, least, expected float64, bits uint) (*big.Float, error) {
	const marginBits, steepBits = 8, 64 // a steep tail needs more bits of s to fix its own
	return newton(ctx, s, e.Upper, func(s *big.Float) (step *big.Float, last bool, err error) {
		accuracy := min(bits, uint(2*expected)) + marginBits
		miss, pdf, err := e.Miss(ctx, s, accuracy)
		if err != nil {
			return nil, false, err
		}
		settled := bigmath.Log2(e.Tail) - bigmath.Log2(miss)
		if settled < least || pdf.Sign() <= 0 {
			return nil, false, ErrNoisy
		}
		known := min(2*settled, float64(accuracy))
		least, expected = 0.75*known, max(expected, known)
		prec := accuracy + steepBits + uint(max(0, bigmath.SharedBits(s, e.Upper)))
		return bigmath.New(prec).Quo(miss, pdf), known >= float64(bits), nil
	})
}

// newton subtracts steps from s, each at its own precision, up to the last. After a failure it also
// returns the latest point, which lies strictly between 0 and upper.
func newton(
	ctx context.Context, s, upper *big.Float, stepAt func(s *big.Float) (step *big.Float, last bool, err error),
) (*big.Float, error) {
	for ctx.Err() == nil {
		step, last, err := stepAt(s)
		if err != nil {
			return s, err
		}
		next := step.Sub(s, step)
		if next.Sign() <= 0 || next.Cmp(upper) >= 0 {
			return s, ErrNoisy
		}
		if last {
			return next, nil
		}
		s = next
	}
	return nil, ctx.Err()
}
