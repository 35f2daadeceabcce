package marginal

import (
	"context"
	"math"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// Moments holds the mean and the standard deviation of a singular value.
type Moments struct{ Mean, SD *big.Float }

func (m Moments) values() []*big.Float { return []*big.Float{m.Mean, m.SD} }

// Moments returns those of the law, correct to so many significant digits. It integrates the
// survival function, and so costs tens to hundreds of calls of [Law.At].
func (l *Law) Moments(ctx context.Context, digits int) (Moments, error) {
	return only(l.alone().Moments(ctx, digits))
}

// AllMoments returns the moments of every singular value, from the largest down, and ignores c.Index.
func AllMoments(ctx context.Context, c Config, digits int) ([]Moments, error) {
	g, err := NewGroup(c, nil)
	if err != nil {
		return nil, err
	}
	return g.Moments(ctx, digits)
}

// Moments is [Law.Moments] for each law. Values that lie close together share one integration.
func (g *Group) Moments(ctx context.Context, digits int) ([]Moments, error) {
	if err := limits.Accuracy(digits); err != nil {
		return nil, err
	}
	bits := ziv.Bits(digits)
	plan := func(b band) ziv.Plan { return b.momentsPlan(bits) }
	return byBands(ctx, g, bits, plan, func(ctx context.Context, b band) ([]Moments, error) {
		return settledMoments(ctx, b, digits)
	})
}

func settledMoments(ctx context.Context, laws band, digits int) ([]Moments, error) {
	radius := laws[0].radius
	values, err := ziv.Round(ctx, digits, func(ctx context.Context, bits uint) (values []*big.Float, err error) {
		all, err := moments(ctx, laws, bits)
		if err != nil {
			return nil, err
		}
		for _, m := range all {
			values = append(values, m.values()...)
		}
		return ziv.Scale(values, radius), nil
	}, func(ctx context.Context, tie ziv.Tie) (int, error) {
		return laws[tie.Index/2].compareMoment(ctx, tie.Index%2 == 1, new(big.Rat).Quo(tie.Midpoint, radius))
	})
	var all []Moments
	for pair := range slices.Chunk(values, 2) {
		all = append(all, Moments{pair[0], pair[1]})
	}
	return all, err
}

// CompareMean returns the sign of the mean less x, exactly: 0 means that they are equal.
func (l *Law) CompareMean(ctx context.Context, x *big.Rat) (int, error) {
	return l.compareMoment(ctx, false, new(big.Rat).Quo(x, l.radius))
}

// compareMoment compares the mean or the standard deviation with a fraction, on the unit ball.
func (l *Law) compareMoment(ctx context.Context, isSD bool, fraction *big.Rat) (int, error) {
	// Integration divides the coefficients by integers up to the degree.
	denominatorBits := l.coefficientBits() + 1.5*float64(l.ball.Degree()+2)
	if l.index == 1 { // whose variance has the denominator (d+2)(d+1)²
		denominatorBits = 1.5 * math.Log2(float64(l.ball.Degree()+2))
	}
	if isSD { // whose square is the fraction
		denominatorBits *= 2
		fraction = new(big.Rat).Mul(fraction, fraction)
	}
	return ziv.Compare(fraction, denominatorBits, func(bits uint) (*big.Float, error) {
		all, err := moments(ctx, band{l}, bits+2)
		if err != nil {
			return nil, err
		}
		if isSD {
			return bigmath.Square(all[0].SD), nil
		}
		return all[0].Mean, nil
	})
}

// moments works on the unit ball.
func moments(ctx context.Context, laws band, bits uint) ([]Moments, error) {
	var all []Moments
	if laws[0].index == 1 {
		all = append(all, laws[0].largestMoments(bits))
		laws = laws[1:]
	}
	if len(laws) == 0 {
		return all, nil
	}
	others, err := newIntegral(laws, bits).run(ctx)
	return append(all, others...), err
}

func (b band) momentsPlan(bits uint) ziv.Plan {
	if b[0].index == 1 {
		b = b[1:]
	}
	if len(b) == 0 {
		return ziv.Plan{}
	}
	in := newIntegral(b, bits)
	return in.plan(in.usualOrder())
}

// largestMoments is the closed form for σ₁. With d the degree, its mean is d/(d+1), and its
// variance is d/((d+2)(d+1)²).
func (l *Law) largestMoments(bits uint) Moments {
	d, prec := l.ball.Degree(), bits+ziv.CheckBits
	mean := bigmath.New(prec).Quo(bigmath.Int(d), bigmath.Int(d+1))
	sd := bigmath.New(prec).Quo(bigmath.Int(d), bigmath.Int(d+2))
	sd.Quo(sd.Sqrt(sd), bigmath.Int(d+1))
	return Moments{mean, sd}
}
