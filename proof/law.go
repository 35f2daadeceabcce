package proof

import (
	"cmp"
	"context"
	"math"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/rational"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/spectrum"
)

// Any is the index of a singular value picked at random, as in package marginal.
const Any = math.MinInt32

// A Law is the distribution of one singular value. Its methods take numbers as text, such as 0.25 or 2.50e-101, and
// return nil once they have proved each to be the true one, correctly rounded to as many significant digits as
// it has. If one is not, the error matches [ErrWrong].
type Law struct {
	Rows, Cols int      // either may be the larger
	Radius     *big.Rat // nil means 1
	Complex    bool     // the ball of complex matrices; it needs an Index
	// Index is 1 for the largest value, and so on; or −1 for the smallest, and so on; or Any.
	// If it is 0, the law is that of the value which follows the Given ones.
	Index   int
	Given   []*big.Rat
	Workers int // 0 means all cores
}

// A checkedLaw is a Law of one of the two kinds.
type checkedLaw struct {
	radius *big.Rat
	alone  *alone
	next   *next
}

func (l Law) checked() (c checkedLaw, _ error) {
	n, m := min(l.Rows, l.Cols), max(l.Rows, l.Cols)
	radius := cmp.Or(l.Radius, big.NewRat(1, 1))
	if radius.Sign() <= 0 || slices.Contains(l.Given, nil) {
		return c, fault.Invalidf("the radius must be positive, and no given value nil")
	}
	if err := cmp.Or(limits.Size(l.Rows, l.Cols), limits.Workers(l.Workers)); err != nil {
		return c, err
	}
	if l.Index < 0 && l.Index >= -n {
		l.Index += n + 1
	}
	switch {
	case l.Index == 0 && l.Complex, l.Index != 0 && len(l.Given) > 0:
		return c, fault.Invalidf("given values need the real ball and no index, and the complex ball needs an index")
	case l.Index == 0:
		c = checkedLaw{radius: radius, next: &next{n, m, radius, l.Given}}
		return c, spectrum.CheckNext(n, spectrum.OnUnitBall(l.Given, radius))
	case l.Index != Any && (l.Index < 1 || l.Index > n):
		return c, fault.Invalidf("index %d is out of range: the matrix has %s", l.Index, fault.Count(n, "singular value"))
	}
	return checkedLaw{radius: radius, alone: &alone{n, m, l.Complex, l.Index, parallel.Workers(l.Workers)}}, nil
}

// A Point is a law at one s, as text. An empty text is not checked.
type Point struct{ CDF, Survival, Density string }

// The numbers of a Point, in order.
const ofCDF, ofSurvival, ofDensity = 0, 1, 2

// At proves the law at s ≥ 0.
func (l Law) At(ctx context.Context, s *big.Rat, p Point) error {
	c, err := l.checked()
	if err == nil && (s == nil || s.Sign() < 0) {
		err = fault.Invalidf("a singular value cannot be negative")
	}
	if err != nil {
		return err
	}
	texts := []string{p.CDF, p.Survival, p.Density}
	sides := c.sidesAt(ctx, s, bitsOf(texts...)+c.tailBits(p), p.Density != "")
	for i, name := range []string{"the CDF", "the survival", "the density"} {
		if err == nil && texts[i] != "" {
			err = check(name, texts[i], sides[i])
		}
	}
	return err
}

// Quantile proves the s whose CDF is p. The CDF rises, so it need only pass p between the ends of the numbers that
// round to the text.
func (l Law) Quantile(ctx context.Context, p *big.Rat, text string) error {
	c, err := l.checked()
	switch {
	case err != nil:
		return err
	case p == nil || p.Sign() < 0 || p.Cmp(big.NewRat(1, 1)) > 0:
		return fault.Invalidf("a probability must be between 0 and 1")
	case p.IsInt():
		return check("the quantile", text, sideOf(new(big.Rat).Mul(p, c.upper())))
	}
	return check("the quantile", text, func(b bound) (int, error) {
		s := b.exact()
		if s == nil {
			return 0, fault.Invalidf("the quantile is too small to be proved")
		}
		if s.Sign() < 0 {
			return 1, nil
		}
		tail := slices.MinFunc([]*big.Rat{p, bigmath.OneMinus(p)}, (*big.Rat).Cmp)
		bits := bitsOf(text) + uint(tail.Denom().BitLen()-tail.Num().BitLen())
		sign, err := c.sidesAt(progress.Scale(ctx, 0.5), s, bits, false)[ofCDF](bound{fraction: p})
		return -sign, err
	})
}

func (c checkedLaw) upper() *big.Rat {
	if c.next != nil {
		return c.next.upper()
	}
	return c.radius
}

// sidesAt compares the CDF, the survival and the density at s. The comparisons are expected to need so many bits.
func (c checkedLaw) sidesAt(ctx context.Context, s *big.Rat, bits uint, withDensity bool) [3]side {
	if density := c.densityOutside(s); density != nil {
		cdf := big.NewRat(int64(s.Sign()), 1)
		return [3]side{sideOf(cdf), sideOf(bigmath.OneMinus(cdf)), sideOf(density)}
	}
	point := constant
	if withDensity {
		point = variable
	}
	var e *enclosure
	if c.next != nil {
		e = c.next.enclosureAt(s, point, bits)
	} else {
		e = c.alone.enclosureAt(s, c.radius, point, bits)
	}
	sides := [3]side{e.side(ctx, ofCDF), e.side(ctx, ofSurvival), e.side(ctx, ofDensity)}
	if s.Sign() == 0 { // only the density needs a formula there
		sides[ofCDF], sides[ofSurvival] = sideOf(s), sideOf(big.NewRat(1, 1))
	}
	return sides
}

// densityOutside returns the density at an s that is not strictly inside the law's support, if no formula is needed.
func (c checkedLaw) densityOutside(s *big.Rat) *big.Rat {
	beyond := s.Cmp(c.upper())
	switch {
	case beyond > 0:
		return new(big.Rat)
	case beyond < 0 && s.Sign() > 0:
		return nil
	case c.alone != nil:
		return new(big.Rat).Quo(c.alone.endDensity(beyond == 0), c.radius)
	case beyond == 0 && len(c.next.above) == 0: // the CDF is (s/radius)^exponent
		return new(big.Rat).Quo(big.NewRat(c.next.exponent(), 1), c.radius)
	case beyond == 0 || c.next.exponent() > 1: // the joint density is 0 where two values meet
		return new(big.Rat)
	}
	return nil
}

func (l alone) enclosureAt(s, radius *big.Rat, point func(*big.Rat, uint) number, bits uint) *enclosure {
	onUnitBall := new(big.Rat).Quo(s, radius)
	e := &enclosure{prec: bits + l.loss(), plan: l.plan}
	e.compute = func(ctx context.Context, prec uint) ([]interval, error) {
		cdf, survival, err := l.tails(ctx, point(s, prec).over(constant(radius, prec)))
		return []interval{cdf.interval, survival.interval, cdf.derivative()}, err
	}
	// Two different fractions are at least the reciprocal of their denominators apart.
	e.tie = func(_ context.Context, _ int, b bound, difference interval) (int, error) {
		ofBound := int64(b.fraction.Denom().BitLen()) + 4*max(0, -b.exponent) // 10 is below 2⁴
		ofRadius := int64(radius.Num().BitLen())                              // the density is divided by the radius
		if difference.within(-l.denominatorBits(onUnitBall) - ofRadius - ofBound) {
			return 0, nil
		}
		return 0, ziv.ErrUndecided
	}
	return e
}

func (l next) enclosureAt(s *big.Rat, point func(*big.Rat, uint) number, bits uint) *enclosure {
	e := &enclosure{prec: bits + l.loss(), plan: func(prec uint) ziv.Plan { return l.plan(4, prec) }}
	e.compute = func(ctx context.Context, prec uint) ([]interval, error) {
		cdfs, err := l.cdf(ctx, point(s, prec))
		if err != nil {
			return nil, err
		}
		cdf := cdfs[0]
		return []interval{cdf.interval, cdf.whole(1).minus(cdf).interval, cdf.derivative()}, nil
	}
	e.tie = l.exactly(func(ctx context.Context, law *rational.Law) ([]*big.Rat, error) {
		cdf, density, err := law.At(ctx, s)
		if err != nil {
			return nil, err
		}
		return []*big.Rat{cdf, bigmath.OneMinus(cdf), density}, nil
	})
	return e
}

// exactly returns an enclosure's tie function, which computes the enclosed numbers again in exact fractions.
func (l next) exactly(
	fractions func(context.Context, *rational.Law) ([]*big.Rat, error),
) func(context.Context, int, bound, interval) (int, error) {
	return func(ctx context.Context, index int, b bound, difference interval) (int, error) {
		if !looksLikeATie(b, difference) {
			return 0, ziv.ErrUndecided
		}
		law, err := rational.NewLaw(l.n, l.m, l.radius, rational.Squares(l.above))
		if err != nil {
			return 0, err
		}
		exact, err := fractions(ctx, law)
		if err != nil {
			return 0, err
		}
		return sideOf(exact[index])(b)
	}
}
