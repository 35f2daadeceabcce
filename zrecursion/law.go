package zrecursion

import (
	"context"
	"math"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/bigpoly"
	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/spectrum"
)

// A Law is the conditional distribution of the next singular value:
//
//	CDF(s) = s^Exponent · Σ Coefficients[j]·s^(2j)   on [0, Upper].
//
// Its methods are not safe for concurrent use.
type Law struct {
	Exponent     int64
	Coefficients bigpoly.Poly
	Upper        *big.Float
	// DigitsLost is how many digits cancel when the sum is evaluated at Upper,
	// where most do. [Law.At] does not lose them.
	DigitsLost int

	recursion *recursion
	given     []*big.Rat
	radius    *big.Rat
	digits    int
	recent    []*conditional // on the unit ball: the two that were last compared
}

// Law returns the law of the singular value that follows the given ones. With none given it is the
// law of the largest. Its coefficients and its values round to so many significant digits as the true ones do.
func (s *Sampler) Law(ctx context.Context, given []*big.Rat, digits int) (*Law, error) {
	c := s.Config()
	l := &Law{recursion: newRecursion(c), given: spectrum.OnUnitBall(given, c.Radius), radius: big.NewRat(1, 1), digits: digits}
	if err := spectrum.CheckNext(c.Rank(), l.given); err != nil {
		return nil, err
	}
	if err := l.setCoefficients(ctx); err != nil {
		return nil, err
	}
	l.Exponent, l.Upper = l.recent[0].exponent, l.recent[0].upper
	sum := bigmath.Exp2(-float64(l.Exponent) * bigmath.Log2(l.Upper)) // CDF(Upper) = 1
	const slack = 1e-9                                                // a sum of one term loses nothing
	l.DigitsLost = int(math.Ceil(l.Coefficients.Cancellation(bigmath.Square(l.Upper), sum)*math.Log10(2) - slack))
	if c.Radius.Cmp(l.radius) != 0 { // all of that was on the unit ball
		l.radius, l.Upper = c.Radius, ziv.Scale([]*big.Float{l.Upper}, c.Radius)[0]
		if err := l.setCoefficients(progress.Scale(ctx, 0)); err != nil {
			return nil, err
		}
	}
	return l, nil
}

func (l *Law) setCoefficients(ctx context.Context) (err error) {
	l.Coefficients, err = l.rounded(ctx, nil, func(c *conditional) []*big.Float {
		factor := bigmath.New(c.prec + bigmath.PowerBits).SetRat(l.radius)
		if math.Abs(float64(c.power)*bigmath.Log2(factor)) > limits.BinaryExponent {
			return nil
		}
		coefficients := c.coefficients()
		power, square := bigmath.Pow(factor, uint64(c.exponent), c.prec+bigmath.PowerBits), bigmath.Square(factor)
		for _, coefficient := range coefficients {
			coefficient.Quo(coefficient, power)
			power.Mul(power, square)
		}
		return coefficients
	})
	return err
}

// At returns the CDF and the density at s ≥ 0.
func (l *Law) At(ctx context.Context, s *big.Rat) (cdf, pdf *big.Float, err error) {
	s = new(big.Rat).Quo(s, l.radius)
	side := s.Cmp(spectrum.Upper(l.given))
	switch {
	case s.Sign() < 0:
		return nil, nil, fault.Invalidf("a singular value cannot be negative")
	case s.Sign() == 0 && l.Exponent == 1:
		return bigmath.Int(0), new(big.Float).Copy(l.Coefficients[0]), nil
	case s.Sign() == 0:
		return bigmath.Int(0), bigmath.Int(0), nil
	case side > 0, side == 0 && len(l.given) > 0: // singular values repel: no density at a given one
		return bigmath.Int(1), bigmath.Int(0), nil
	}
	values, err := l.rounded(ctx, s, func(c *conditional) []*big.Float {
		point := c.float().SetRat(s)
		if float64(c.power)*(bigmath.Log2(c.upper)-bigmath.Log2(point)) > limits.BinaryExponent {
			return nil
		}
		cdf, pdf := c.at(point)
		return []*big.Float{cdf, pdf.Quo(pdf, c.float().SetRat(l.radius))}
	})
	if err != nil {
		return nil, nil, err
	}
	return values[0], values[1], nil
}

// rounded returns the values at a point s of the unit ball or, if s is nil, the coefficients.
// compute returns them from the law at one precision, or nil if no big.Float can hold them.
func (l *Law) rounded(ctx context.Context, s *big.Rat, compute func(*conditional) []*big.Float) ([]*big.Float, error) {
	points, unit := slices.Clone(l.given), new(big.Rat).Inv(l.radius)
	if s != nil {
		points = append(points, s)
		s = new(big.Rat).Mul(s, l.radius)
	}
	// The polynomial's highest and lowest coefficients differ by about this many bits.
	grading, given := 0.0, bigmath.RoundAll(l.given, 64)
	for _, value := range given {
		grading += 2 * float64(l.recursion.n-len(given)) * (bigmath.Log2(given[0]) - bigmath.Log2(value))
	}
	return ziv.Round(ctx, l.digits, func(ctx context.Context, bits uint) ([]*big.Float, error) {
		prec := l.recursion.firstPrec(bits, bigmath.Closeness(points)+uint(grading), len(given))
		return l.verified(ctx, bits, prec+ziv.CheckBits, compute)
	}, spectrum.LawSide(l.recursion.n, l.recursion.m, l.radius, spectrum.OnUnitBall(l.given, unit), s, l.digits))
}

// verified computes non-zero values at two precisions, starting at one that may be too low.
func (l *Law) verified(
	ctx context.Context, bits, prec uint, compute func(*conditional) []*big.Float,
) ([]*big.Float, error) {
	if l.recent != nil {
		prec = max(prec, l.recent[0].prec)
	}
	run := func(ctx context.Context, prec uint) ([]*big.Float, error) {
		c, err := l.conditionalAt(ctx, prec)
		if err != nil {
			return nil, err
		}
		if values := compute(c); values != nil {
			return values, nil
		}
		return nil, limits.ErrExponent
	}
	return ziv.Raise(ctx, ziv.Formula[[]*big.Float]{
		Plan: l.recursion.plansFrom(prec, len(l.given)),
		Try:  ziv.Twice(bits, ziv.CheckBits, run, slices.Clip),
	})
}

// conditionalAt returns the law at one precision.
func (l *Law) conditionalAt(ctx context.Context, prec uint) (*conditional, error) {
	for _, c := range l.recent {
		if c.prec == prec {
			return c, nil
		}
	}
	// Coefficients depend on the largest values as much as on the smallest, so only
	// a common factor can be zoomed away.
	given := bigmath.RoundAll(l.given, prec)
	zoom, _ := l.recursion.refocus(bigmath.Int(1), given[:min(1, len(given))])
	chain, err := l.recursion.chainAt(ctx, prec, zoom, given, len(given))
	if err != nil {
		return nil, err
	}
	defer chain.release()
	c, err := chain.next()
	if err == nil {
		l.recent = append(slices.Clone(l.recent[max(0, len(l.recent)-1):]), c)
	}
	return c, err
}
