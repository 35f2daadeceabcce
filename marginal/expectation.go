package marginal

import (
	"cmp"
	"context"
	"math"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// An Expectation asks for the integral of a function times the density.
type Expectation struct {
	// Func stores the function of each point in dst. It is tried far into both tails, and may give NaN or an
	// infinity where it fails there.
	Func func(dst, points []float64) error
	// The integral runs from Low to High, which may be infinite.
	Low, High float64
	// Conditional divides by the probability between them.
	Conditional bool
	// Points names places where the function has a pole, a jump or a narrow peak. The ends need not be named.
	Points []float64
	// An error below EpsAbs, or below EpsRel times the result, is accepted too.
	EpsAbs, EpsRel float64
}

// Expect returns an integral whose estimated error is within 1e-10 of the integral of the function's modulus, or fails.
// It sees the function only where it samples it, so it can miss a narrow peak that Points does not name.
func (d *Distribution) Expect(ctx context.Context, e Expectation) (float64, error) {
	if e.Func == nil || math.IsNaN(e.Low) || math.IsNaN(e.High) {
		return 0, fault.Invalidf("an expectation needs a function, and bounds that are numbers")
	}
	sign := 1.0
	if e.Low > e.High && !e.Conditional {
		sign = -1
	}
	low, high := max(0, min(e.Low, e.High)), min(d.radius, max(e.Low, e.High))
	if low >= high && e.Conditional {
		return 0, fault.Invalidf("there is no probability between the bounds to condition on")
	}
	if low >= high {
		return 0, nil
	}
	f := newSampled(e.Func)
	q := &quadrature{d: d, integrand: f.at, isRough: true, conditional: e.Conditional, least: leastFloat}
	found, err := q.run(ctx, low, high, e.Points)
	if err != nil {
		return 0, err
	}
	value, err := found.judged(e.EpsAbs, e.EpsRel)
	if err == nil && f.isZero() && len(e.Points) == 0 {
		return 0, fault.Invalidf("the function was 0 wherever it was tried: name in points where it is not, " +
			"or any point if it is 0 everywhere")
	}
	return sign * value, f.explain(err)
}

// expect returns the mean of a function that is known at every z, and so has no error of its own.
// least is as in a quadrature.
func (d *Distribution) expect(ctx context.Context, least float64, f func(law logitPoint) estimate) (float64, error) {
	q := &quadrature{d: d, conditional: true, least: least, integrand: func(nodes []*node) error {
		for _, n := range nodes {
			n.f = f(n.law)
		}
		return nil
	}}
	found, err := q.run(ctx, 0, d.radius, nil)
	if err != nil {
		return 0, err
	}
	return found.judged(0, 0)
}

// Moment returns the mean of σ to a power, which may be negative or fractional. Its errors are those of Expect.
func (d *Distribution) Moment(ctx context.Context, power float64) (float64, error) {
	if math.IsNaN(power) || math.IsInf(power, 0) {
		return 0, fault.Invalidf("the order of a moment must be finite")
	}
	return d.expect(ctx, leastFloat, func(law logitPoint) estimate {
		return exactly(1, power*(math.Log(d.radius)+logSigmoid(d.logit(law.z))))
	})
}

// EntropyContext returns the differential entropy, in nats. Its error is absolute where it is below 1.
func (d *Distribution) EntropyContext(ctx context.Context) (float64, error) {
	return d.expect(ctx, 1, func(law logitPoint) estimate { return exactly(d.logStretch(law.z)-law.logDensity(), 0) })
}

// MeanStdDev returns the mean and the standard deviation, which it finds once.
func (d *Distribution) MeanStdDev(ctx context.Context) (mean, sd float64, err error) {
	offset, deviation, err := d.offsetMoments(ctx)
	if err != nil {
		return 0, 0, err
	}
	return d.centre + d.radius*offset, d.radius * deviation, nil
}

// Shape returns the skewness and the excess kurtosis. Their errors are absolute where they are below 1.
func (d *Distribution) Shape(ctx context.Context) (skewness, exKurtosis float64, err error) {
	mean, sd, err := d.offsetMoments(ctx)
	if err != nil {
		return 0, 0, err
	}
	skewness, err = d.scaledMoment(ctx, 3, mean, sd)
	kurtosis, otherErr := d.scaledMoment(ctx, 4, mean, sd)
	return skewness, kurtosis - 3, cmp.Or(err, otherErr)
}

// offsetMoments returns the mean and the deviation of the axis's offset, which has the digits that σ itself lacks.
func (d *Distribution) offsetMoments(ctx context.Context) (mean, sd float64, err error) {
	d.momentsMu.Lock()
	defer d.momentsMu.Unlock()
	if d.moments == nil {
		if mean, err = d.scaledMoment(ctx, 1, 0, 1); err != nil {
			return 0, 0, err
		}
		variance, err := d.scaledMoment(ctx, 2, mean, 1)
		if err != nil {
			return 0, 0, err
		}
		d.moments = &[2]float64{mean, math.Sqrt(variance)}
	}
	return d.moments[0], d.moments[1], nil
}

// scaledMoment returns the mean of ((offset − origin)/unit) to a power.
func (d *Distribution) scaledMoment(ctx context.Context, power, origin, unit float64) (float64, error) {
	return d.expect(ctx, leastFloat, func(law logitPoint) estimate {
		return exactly(math.Pow((d.offset(law.z)-origin)/unit, power), 0)
	})
}
