package marginal

import (
	"context"
	"errors"
	"math"
	"math/big"
	"math/rand/v2"
	"sync/atomic"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/marginal/internal/roots"
	"github.com/ballsample/ballsample/marginal/internal/table"
)

// A Distribution is a [Law] in float64s, for many points. Its values are right to a relative 1e-10 in both
// tails. It interpolates exact values, which it finds as they are needed, so the first calls are the slow ones.
// It has the usual methods of gonum's stat/distuv, except Mode. It is safe for concurrent use,
// but for Rand with a Src that is not.
type Distribution struct {
	// Src is the source of Rand. If it is nil, that of package math/rand/v2 is used.
	Src rand.Source

	law     *Law // with one worker, since the table's workers each find a point
	radius  float64
	table   table.Table
	moments atomic.Pointer[[2]float64] // as offsetMoments returns them
	failure atomic.Pointer[error]
}

// NewDistribution returns the distribution. It computes next to nothing yet, and rounds the radius to a float64.
func NewDistribution(c Config) (*Distribution, error) {
	law, err := New(c)
	if err != nil {
		return nil, err
	}
	radius, _ := law.radius.Float64()
	if err := limits.Radius(radius, 64); err != nil {
		return nil, err
	}
	d, ball := &Distribution{law: law, radius: radius}, law.ball
	axis := table.NewAxis(ball.Centre(law.threshold()), radius)
	d.table = table.Table{Axis: axis, Exact: d.exactAt, Degree: ball.Degree(), Workers: ball.Workers}
	ball.Workers = 1
	if law.index == Any {
		d.table.Ripples = ball.N
	}
	return d, nil
}

// A Function is one of those of a distribution, under the name that SciPy gives it.
type Function string

// The functions.
const (
	CDF             Function = "cdf"
	Survival        Function = "sf"
	Density         Function = "pdf"
	LogCDF          Function = "logcdf"
	LogSurvival     Function = "logsf"
	LogDensity      Function = "logpdf"
	Quantile        Function = "ppf"
	InverseSurvival Function = "isf"
)

// Evaluate stores the function of each x in dst, which may be xs itself. A NaN gives NaN, as does a probability
// outside [0, 1]. A logarithm beyond the range of float64's own probabilities takes an exact point each,
// and may be refused as [Law.At] would refuse it.
func (d *Distribution) Evaluate(ctx context.Context, f Function, dst, xs []float64) error {
	if len(dst) != len(xs) {
		return fault.Invalidf("the destination has length %d, and there are %d points", len(dst), len(xs))
	}
	batch := min(1+len(xs)/(16*d.table.Workers), 256)
	return parallel.Try(ctx, d.table.Workers, (len(xs)+batch-1)/batch, func(ctx context.Context, _, task int) error {
		for i := task * batch; i < min((task+1)*batch, len(xs)); i++ {
			value, err := d.value(ctx, f, xs[i])
			if err != nil {
				return err
			}
			dst[i] = value
		}
		return nil
	})
}

func (d *Distribution) value(ctx context.Context, f Function, x float64) (float64, error) {
	const roundsToOne = 40 // the logit from which a probability rounds to 1
	if math.IsNaN(x) {
		return x, nil
	}
	exp := func(log float64, err error) (float64, error) {
		if errors.Is(err, limits.ErrExponent) { // only a CDF or a density can be that small
			if f == Survival {
				return 1, nil
			}
			return 0, nil
		}
		return math.Exp(log), err
	}
	switch f {
	case CDF:
		return exp(d.logTail(ctx, x, 1, -table.Farthest, roundsToOne))
	case Survival:
		return exp(d.logTail(ctx, x, -1, -table.Farthest, roundsToOne))
	case LogCDF:
		return d.logTail(ctx, x, 1, math.Inf(-1), table.Farthest)
	case LogSurvival:
		return d.logTail(ctx, x, -1, math.Inf(-1), table.Farthest)
	case Density:
		density, err := exp(d.logDensity(ctx, x, -table.Farthest))
		if math.IsInf(density, 0) {
			return 0, fault.Invalidf("the density at %v overflows a float64: ask for its logarithm", x)
		}
		return density, err
	case LogDensity:
		return d.logDensity(ctx, x, math.Inf(-1))
	case Quantile:
		return d.table.Inverse(ctx, table.Log(x)-math.Log1p(-x))
	case InverseSurvival:
		return d.table.Inverse(ctx, math.Log1p(-x)-table.Log(x))
	}
	return 0, fault.Invalidf("a distribution has no function %.60q", f)
}

// logTail returns the logarithm of the CDF if sign is 1, and of the survival if it is −1.
// The caller needs it only where the logit of that tail is between least and most. Beyond them, the result is merely
// beyond them too, which saves extending the table.
func (d *Distribution) logTail(ctx context.Context, s, sign, least, most float64) (float64, error) {
	if s <= 0 || s >= d.radius {
		return table.LogSigmoid(sign * math.Copysign(math.Inf(1), s-d.radius/2)), nil
	}
	if sign < 0 {
		least, most = -most, -least
	}
	z := d.table.Place(s)
	point, err := d.table.Near(ctx, z, least, most)
	if err == nil && point.Z != z && point.Y > least && point.Y < most {
		point, err = d.exactAt(ctx, z)
	}
	return table.LogSigmoid(sign * point.Y), err
}

// logDensity returns the logarithm of the density. Where that is below least, the result is merely below least too.
func (d *Distribution) logDensity(ctx context.Context, s, least float64) (float64, error) {
	z := d.table.Place(s)
	switch {
	case s < 0 || s > d.radius:
		return math.Inf(-1), nil
	case s == 0 || s == d.radius:
		end, err := d.law.at(ctx, new(big.Rat).SetFloat64(s/d.radius), exactBits)
		return logOf(end.Density) - math.Log(d.radius), err
	case d.law.index == Any: // whose density alone takes half the time
		point, err := d.law.ball.AnyQuickly(ctx, d.table.Share(z), directBits, true)
		if err != nil {
			return 0, err
		}
		return logOf(point.Density) - math.Log(d.radius), nil
	}
	point, err := d.table.Near(ctx, z, -table.Farthest, table.Farthest)
	if err == nil && point.Z != z && point.LogDensity()-d.table.LogStretch(point.Z) >= least {
		point, err = d.exactAt(ctx, z)
	}
	return point.LogDensity() - d.table.LogStretch(point.Z), err
}

// Interpolation magnifies errors, so a node of the table needs exactBits. A point that is used as it is needs directBits.
const exactBits, directBits = 48, 38

func (d *Distribution) exactAt(ctx context.Context, z float64) (_ table.Point, err error) {
	var point roots.Point
	s := d.table.Share(z)
	if d.law.index == Any {
		point, err = d.law.ball.AnyQuickly(ctx, s, directBits, false)
	} else {
		point, err = d.law.at(ctx, s, exactBits)
	}
	if err != nil {
		return table.Point{}, err
	}
	y, slope := logitAndSlope(point, s)
	return table.Point{Z: z, Y: y, Slope: slope}, nil
}

func logOf(x *big.Float) float64 { return math.Ln2 * bigmath.Log2(x) }
