package marginal

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/marginal/internal/roots"
)

// Any is the index of a singular value picked at random. Its density is that of the whole spectrum.
const Any = math.MinInt32

// Config describes a ball, and one singular value of its matrices.
type Config struct {
	Rows, Cols int      // either may be the larger
	Index      int      // 1 for the largest value, and so on; or −1 for the smallest, and so on; or Any
	Complex    bool     // the ball of complex matrices
	Radius     *big.Rat // nil means 1
	Workers    int      // 0 means all cores; never changes a result
}

// A Law is the distribution of one singular value. It is safe for concurrent use.
type Law struct {
	ball   *roots.Ensemble
	index  int
	radius *big.Rat
}

// New returns the law. It computes nothing yet.
func New(c Config) (*Law, error) {
	g, err := NewGroup(c, []int{c.Index})
	if err != nil {
		return nil, err
	}
	return g.laws[0], nil
}

// Index returns that of its value, counted from the largest, or [Any].
func (l *Law) Index() int { return l.index }

// A Point holds the values of a law at one s.
type Point struct {
	CDF      *big.Float // P(σ ≤ s)
	Survival *big.Float // P(σ > s)
	Density  *big.Float
}

// The places of a Point's values in a list, and their number.
const ofCDF, ofSurvival, ofDensity, valuesInPoint = 0, 1, 2, 3

// At returns the law at s ≥ 0. Each value is correct to so many significant digits, however small it is.
func (l *Law) At(ctx context.Context, s *big.Rat, digits int) (Point, error) {
	return only(l.alone().At(ctx, s, digits))
}

// Survival returns P(σ > s), rounded to a float64. That is 0 if it is below about 5e-324. Unlike [Law.At]
// it is quick however far into a tail s lies, since it need not find such a value.
func (l *Law) Survival(ctx context.Context, s *big.Rat) (float64, error) {
	s, err := l.onUnitBall(s)
	if err != nil {
		return 0, err
	}
	if s.Cmp(ratOne) < 0 && l.index != Any {
		settled, value, err := l.farTail(progress.Scale(ctx, 0), s)
		if settled || err != nil {
			return value, err
		}
	}
	values, err := ziv.Float64s(ctx, func(ctx context.Context, bits uint) ([]*big.Float, error) {
		point, err := l.at(ctx, s, bits)
		return []*big.Float{point.Survival}, err
	}, func(ctx context.Context, tie ziv.Tie) (int, error) {
		return l.compareAt(ctx, s, ofSurvival, tie.Midpoint)
	})
	if errors.Is(err, limits.ErrExponent) { // only a CDF can be that small here
		return 1, nil
	}
	if err != nil {
		return 0, err
	}
	return values[0], nil
}

// farTail reports whether the survival at s rounds to 0 or to 1. It shows that at a point between s
// and the centre of the law, which costs far less.
func (l *Law) farTail(ctx context.Context, s *big.Rat) (settled bool, survival float64, err error) {
	below := l.ball.Below(s)
	// A tail falls about as exp(−distance²), in units of the distance between singular values.
	for distance := 32; distance < max(below-l.threshold(), l.threshold()-below); distance *= 2 {
		nearer := l.threshold() + distance*cmp.Compare(below, l.threshold())
		point, err := l.at(ctx, fromLogit(l.ball.Centre(nearer)), roughBits)
		if err != nil {
			return false, 0, err
		}
		survival, _ = point.Survival.Float64()
		if survival == 0 || survival == 1 && bigmath.Log2(point.CDF) < -60 {
			return true, survival, nil
		}
	}
	return false, 0, nil
}

// These are never written.
var (
	one    = bigmath.Int(1)
	ratOne = big.NewRat(1, 1)
)

func (l *Law) onUnitBall(s *big.Rat) (*big.Rat, error) {
	if s == nil || s.Sign() < 0 {
		return nil, fault.Invalidf("a singular value cannot be negative")
	}
	return new(big.Rat).Quo(s, l.radius), nil
}

// threshold is the least number of singular values below s for which this one is among them.
// For Any it is that of the median.
func (l *Law) threshold() int {
	if l.index == Any {
		return (l.ball.N + 1) / 2
	}
	return l.ball.N - l.index + 1
}

// plan returns the cost of so many points near s. The thresholds are those of a [roots.Problem].
func (l *Law) plan(s *big.Rat, bits uint, points int, thresholds ...int) ziv.Plan {
	switch l.index {
	case Any:
		return l.ball.AnyPlan(bits+l.ball.AnyLoss(s), 2*points) // each is found twice
	case 1:
		products := float64(points) * (8 + 2*math.Log2(float64(l.ball.Degree())))
		return ziv.Plan{Prec: bits, Nanos: products * bigmath.ProductNanos(float64(bits)), Cause: "it needs powers of s"}
	}
	return l.ball.NewProblem(s, thresholds...).Plan(bits, points)
}

// median returns roughly that of the law on the unit ball.
func (l *Law) median() *big.Rat { return fromLogit(l.ball.Centre(l.threshold())) }

// at returns the law on the unit ball, with so many correct bits in each value.
func (l *Law) at(ctx context.Context, s *big.Rat, bits uint) (roots.Point, error) {
	return only(l.alone().at(ctx, s, bits))
}

// only returns the result of a group of one.
func only[T any](results []T, err error) (result T, _ error) {
	if err != nil {
		return result, err
	}
	return results[0], nil
}

func (l *Law) needsRoots(s *big.Rat) bool {
	return l.index != 1 && l.index != Any && s.Sign() > 0 && s.Cmp(ratOne) < 0
}

// withoutRoots is at, for the cases that need no roots.
func (l *Law) withoutRoots(ctx context.Context, s *big.Rat, bits uint) (roots.Point, error) {
	exactly := func(cdf, density int64) roots.Point {
		value := func(x int64) *big.Float { return bigmath.New(bits + 64).SetInt64(x) }
		return roots.Point{CDF: value(cdf), Survival: value(1 - cdf), Density: value(density)}
	}
	// Only the smallest value of a real square matrix has a CDF that starts linearly.
	side, startsLinearly := s.Cmp(ratOne), !l.ball.Complex && l.ball.N == l.ball.M
	switch {
	case s.Sign() == 0 && startsLinearly && l.index == l.ball.N:
		return exactly(0, int64(l.ball.N)), nil
	case s.Sign() == 0 && startsLinearly && l.index == Any:
		return exactly(0, 1), nil
	case s.Sign() == 0:
		return exactly(0, 0), nil
	case side == 0 && l.index == 1:
		return exactly(1, l.ball.Degree()), nil
	case side == 0 && l.index == Any:
		return exactly(1, l.ball.Degree()/int64(l.ball.N)), nil
	case side >= 0:
		return exactly(1, 0), nil
	case l.index == Any:
		return l.ball.AnyAt(ctx, s, bits)
	}
	return l.largestAt(s, bits)
}

// largestAt is the closed form for the largest value: P(σ₁ ≤ s) = s^degree.
func (l *Law) largestAt(s *big.Rat, bits uint) (roots.Point, error) {
	prec := bits + bigmath.PowerBits + bigmath.Closeness([]*big.Rat{s})
	rounded := bigmath.New(prec).SetRat(s)
	if float64(l.ball.Degree())*bigmath.Log2(rounded) < -limits.BinaryExponent {
		return roots.Point{}, limits.ErrExponent
	}
	cdf := bigmath.Pow(rounded, uint64(l.ball.Degree()), prec)
	density := bigmath.New(prec).Mul(cdf, bigmath.Int(l.ball.Degree()))
	density.Quo(density, rounded)
	return roots.Point{CDF: cdf, Survival: bigmath.Sub(bigmath.New(prec), one, cdf), Density: density}, nil
}
