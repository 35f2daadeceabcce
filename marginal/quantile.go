package marginal

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/inversion"
	"github.com/ballsample/ballsample/marginal/internal/roots"
)

// Quantile returns the s whose CDF is p, correct to so many significant digits.
func (l *Law) Quantile(ctx context.Context, p *big.Rat, digits int) (*big.Float, error) {
	if err := checkProbability(p); err != nil {
		return nil, err
	}
	values, err := ziv.Round(ctx, digits, func(ctx context.Context, bits uint) ([]*big.Float, error) {
		s, err := l.quantile(ctx, p, bits)
		if err != nil {
			return nil, err
		}
		return ziv.Scale([]*big.Float{s}, l.radius), nil
	}, func(ctx context.Context, tie ziv.Tie) (int, error) {
		if tie.Midpoint.Cmp(l.radius) > 0 {
			return -1, nil
		}
		side, err := l.CompareCDF(ctx, tie.Midpoint, p)
		return -side, err
	})
	if err != nil {
		return nil, err
	}
	return values[0], nil
}

// roughBits is the accuracy of the points that only steer a search.
const roughBits = 24

// quantile works on the unit ball.
func (l *Law) quantile(ctx context.Context, p *big.Rat, bits uint) (*big.Float, error) {
	complement := bigmath.OneMinus(p)
	if p.Sign() == 0 || complement.Sign() == 0 {
		return bigmath.New(bits).SetRat(p), nil
	}
	if err := l.quantilePlan(bits).Check(ctx); err != nil {
		return nil, err
	}
	target := logit(bigmath.New(64).SetRat(p), bigmath.New(64).SetRat(complement))
	const near = 0.02 // Newton's method on the CDF itself converges from here
	x, err := l.search(progress.Scale(ctx, 0.4), target, near)
	if err != nil {
		return nil, err
	}
	return l.polish(progress.Scale(ctx, 0.6), fromLogit(x), p, bits)
}

func (l *Law) quantilePlan(bits uint) ziv.Plan {
	const usualPoints = 3 // the rough ones cost about two of the last
	return l.plan(l.median(), bits, usualPoints, l.threshold())
}

// logit returns log(p/q), where q = 1 − p.
func logit(p, q *big.Float) float64 { return math.Ln2 * (bigmath.Log2(p) - bigmath.Log2(q)) }

// search returns the logit of an s where that of the CDF is close to target.
// In these coordinates both tails end as straight lines.
func (l *Law) search(ctx context.Context, target, tolerance float64) (float64, error) {
	const usualPoints, firstReach = 4, 8 // the latter in units of the CDF's logit
	ctx = progress.Scale(ctx, 1.0/usualPoints)
	centre := l.ball.Centre(l.threshold())
	return inversion.Search{
		Low: math.Inf(-1), High: math.Inf(1), Tolerance: tolerance,
		Miss: func(x float64) (miss, slope float64, err error) {
			s := fromLogit(x)
			point, err := l.at(ctx, s, roughBits)
			if err != nil {
				return 0, 0, err
			}
			value, slope := logitAndSlope(point, s)
			return value - target, slope, nil
		},
		// A tail steepens, so that a whole step could land far beyond the target.
		Reach: func(x, slope float64) float64 { return max(math.Abs(x-centre), firstReach/slope) },
	}.From(ctx, centre)
}

// logitAndSlope returns the logit of the CDF at s on the unit ball, and its derivative by the logit of s.
func logitAndSlope(p roots.Point, s *big.Rat) (value, slope float64) {
	stretch := bigmath.OneMinus(s)
	ratio := bigmath.New(64).SetRat(stretch.Mul(stretch, s))
	ratio.Mul(ratio, p.Density)
	slope, _ = ratio.Quo(ratio.Quo(ratio, p.CDF), p.Survival).Float64()
	return logit(p.CDF, p.Survival), slope
}

// polish finishes a nearby s. It works in the smaller tail, which has the relative accuracy.
func (l *Law) polish(ctx context.Context, near, p *big.Rat, bits uint) (*big.Float, error) {
	const usualPoints, leastBits, expectedBits = 4, 2, 12
	complement := bigmath.OneMinus(p)
	upperTail := complement.Cmp(p) < 0
	if upperTail {
		p = complement
	}
	equation := inversion.Equation{Upper: one, Tail: bigmath.New(64).SetRat(p)}
	equation.Miss = func(ctx context.Context, s *big.Float, bits uint) (miss, pdf *big.Float, err error) {
		exact, _ := s.Rat(nil)
		point, err := l.at(ctx, exact, bits)
		if err != nil {
			return nil, nil, err
		}
		target := bigmath.New(point.CDF.Prec()).SetRat(p)
		if upperTail {
			return target.Sub(target, point.Survival), point.Density, nil
		}
		return target.Sub(point.CDF, target), point.Density, nil
	}
	start := bigmath.New(64 + bigmath.Closeness([]*big.Rat{near})).SetRat(near)
	return equation.Polish(progress.Scale(ctx, 1.0/usualPoints), start, leastBits, expectedBits, bits)
}

// fromLogit returns the s whose logit is about x. Both s and 1 − s keep their relative accuracy.
func fromLogit(x float64) *big.Rat {
	odds, _ := bigmath.Exp2(x / math.Ln2).Rat(nil)
	return odds.Quo(odds, new(big.Rat).Add(ratOne, odds))
}
