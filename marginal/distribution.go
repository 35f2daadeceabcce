package marginal

import (
	"context"
	"errors"
	"math"
	"math/big"
	"sync"
	"sync/atomic"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/inversion"
)

// A Distribution is a [Law] in float64s, for many points. Its values are right to a relative 1e-10 in both
// tails. It interpolates exact values, which it finds as they are needed, so the first calls are the slow ones.
// It has the usual methods of gonum's stat/distuv, except Mode. It is safe for concurrent use,
// but for Rand with a Src that is not.
type Distribution struct {
	// Src is the source of Rand. If it is nil, that of package math/rand/v2 is used.
	Src Source

	law     *Law // on the unit ball, with one worker
	radius  float64
	axis          // from 0 to the radius
	table   table // unused for Any, whose exact values are quick
	workers int

	remembered remembered
	momentsMu  sync.Mutex
	moments    *[2]float64 // the mean of the axis's offset, and its deviation
	failure    atomic.Pointer[error]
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
	centre := radius / (1 + math.Exp(-law.centre(law.threshold())))
	d := &Distribution{law: law, radius: radius, axis: axis{0, centre, radius}, workers: law.workers}
	law.radius, law.workers = ratOne, 1
	d.table.exact, d.table.workers = d.exactAt, d.workers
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
	batch := min(1+len(xs)/(16*d.workers), 256)
	unmetered := progress.Scale(ctx, 0)
	return parallel.Try(unmetered, d.workers, (len(xs)+batch-1)/batch, func(inner context.Context, _, task int) error {
		for i := task * batch; i < min((task+1)*batch, len(xs)); i++ {
			value, err := d.value(inner, f, xs[i])
			if err != nil {
				return err
			}
			dst[i] = value
		}
		progress.Add(ctx, float64(batch)/float64(len(xs)))
		return nil
	})
}

func (d *Distribution) value(ctx context.Context, f Function, x float64) (float64, error) {
	const roundsToOne = 40 // the y from which a probability does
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
		return exp(d.logTail(ctx, x, 1, -farthest, roundsToOne))
	case Survival:
		return exp(d.logTail(ctx, x, -1, -farthest, roundsToOne))
	case LogCDF:
		return d.logTail(ctx, x, 1, math.Inf(-1), farthest)
	case LogSurvival:
		return d.logTail(ctx, x, -1, math.Inf(-1), farthest)
	case Density:
		density, err := exp(d.logDensity(ctx, x, -farthest))
		if math.IsInf(density, 0) {
			return 0, fault.Invalidf("the density at %v overflows a float64: ask for its logarithm", x)
		}
		return density, err
	case LogDensity:
		return d.logDensity(ctx, x, math.Inf(-1))
	case Quantile:
		return d.inverse(ctx, logOfAny(x)-math.Log1p(-x))
	case InverseSurvival:
		return d.inverse(ctx, math.Log1p(-x)-logOfAny(x))
	}
	return 0, fault.Invalidf("a distribution has no function %.60q", f)
}

// logTail returns the logarithm of the CDF if sign is 1, and of the survival if it is −1.
// Where the logit of that is below least or above most, it need only say so.
func (d *Distribution) logTail(ctx context.Context, s, sign, least, most float64) (float64, error) {
	if s <= 0 || s >= d.radius {
		return logSigmoid(sign * math.Copysign(math.Inf(1), s-d.centre)), nil
	}
	if sign < 0 {
		least, most = -most, -least
	}
	z := d.place(s)
	point, err := d.near(ctx, z, least, most)
	if err == nil && point.z != z && point.y > least && point.y < most {
		point, err = d.exactAt(ctx, z)
	}
	return logSigmoid(sign * point.y), err
}

// logDensity need only say so where the result is below least.
func (d *Distribution) logDensity(ctx context.Context, s, least float64) (float64, error) {
	switch {
	case s < 0 || s > d.radius:
		return math.Inf(-1), nil
	case s == 0 || s == d.radius:
		end, err := d.law.at(ctx, new(big.Rat).SetFloat64(s/d.radius), exactBits)
		return logOf(end.Density) - math.Log(d.radius), err
	}
	return d.logDensityAt(ctx, d.place(s), least)
}

func (d *Distribution) logDensityAt(ctx context.Context, z, least float64) (float64, error) {
	if d.law.index == Any {
		point, err := d.law.anyQuickly(ctx, d.exact(z), directBits, true)
		if err != nil {
			return 0, err
		}
		return logOf(point.Density) - math.Log(d.radius), nil
	}
	point, err := d.table.at(ctx, z, -farthest, farthest)
	if err == nil && point.z != z && point.logDensity()-d.logStretch(point.z) >= least {
		point, err = d.exactAt(ctx, z)
	}
	return point.logDensity() - d.logStretch(point.z), err
}

// near returns the point at z, or one on the way there, as table.at does.
func (d *Distribution) near(ctx context.Context, z, least, most float64) (logitPoint, error) {
	if d.law.index == Any {
		return d.exactAt(ctx, z)
	}
	return d.table.at(ctx, z, least, most)
}

// The bits of a point that is interpolated, which magnifies its error, and of one that is used as it is.
const exactBits, directBits = 48, 38

func (d *Distribution) exactAt(ctx context.Context, z float64) (_ logitPoint, err error) {
	var point Point
	s := d.exact(z)
	if d.law.index == Any {
		point, err = d.law.anyQuickly(ctx, s, directBits, false)
	} else {
		point, err = d.law.at(ctx, s, exactBits)
	}
	if err != nil {
		return logitPoint{}, err
	}
	y, slope := point.logit(s)
	return logitPoint{z, y, slope}, nil
}

// inverse returns the s at which the logit of the CDF is y.
func (d *Distribution) inverse(ctx context.Context, y float64) (float64, error) {
	if math.IsNaN(y) || math.IsInf(y, 0) {
		return min(max(y, 0), d.radius), nil
	}
	z, err := d.placeOf(ctx, y)
	return d.point(z), err
}

func (d *Distribution) placeOf(ctx context.Context, y float64) (float64, error) {
	const tolerance = 1e-7 // the step after one this small leaves about 45 good bits
	search := inversion.Search{Low: math.Inf(-1), High: math.Inf(1), Tolerance: tolerance}
	if d.law.index == Any {
		search.Miss = func(z float64) (miss, slope float64, err error) {
			point, err := d.exactAt(ctx, z)
			return point.y - y, point.slope, err
		}
		// A whole step could land far beyond a steep tail.
		search.Reach = func(z, _ float64) float64 { return max(1, math.Abs(z)) }
		return search.From(ctx, 0)
	}
	p, err := d.table.holding(ctx, y)
	if err != nil {
		return 0, err
	}
	margin := (p.high.z - p.low.z) / 1e4 // for a y at its very end
	search.Low, search.High = p.low.z-margin, p.high.z+margin
	search.Miss = func(z float64) (miss, slope float64, _ error) {
		point := p.at(z)
		return point.y - y, point.slope, nil
	}
	return search.From(ctx, 0)
}

func logOf(x *big.Float) float64 { return math.Ln2 * bigmath.Log2(x) }
