package marginal

import (
	"context"
	"math"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/marginal/internal/table"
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
	e.Low, e.High = max(0, min(e.Low, e.High)), min(d.radius, max(e.Low, e.High))
	if e.Low >= e.High && e.Conditional {
		return 0, fault.Invalidf("there is no probability between the bounds to condition on")
	}
	if e.Low >= e.High {
		return 0, nil
	}
	value, err := d.table.Expect(ctx, table.Expectation(e))
	return sign * value, err
}

// Moment returns the mean of σ to a power, which may be negative or fractional. Its errors are those of Expect.
func (d *Distribution) Moment(ctx context.Context, power float64) (float64, error) {
	if math.IsNaN(power) || math.IsInf(power, 0) {
		return 0, fault.Invalidf("the order of a moment must be finite")
	}
	return d.table.Mean(ctx, 0, func(law table.Point) (factor, log float64) { return 1, power * d.table.LogAt(law.Z) })
}

// EntropyContext returns the differential entropy, in nats. Its error is absolute where it is below 1.
func (d *Distribution) EntropyContext(ctx context.Context) (float64, error) {
	return d.table.Mean(ctx, 1, func(law table.Point) (factor, log float64) {
		return d.table.LogStretch(law.Z) - law.LogDensity(), 0
	})
}

// MeanStdDev returns the mean and the standard deviation, which it finds once.
func (d *Distribution) MeanStdDev(ctx context.Context) (mean, sd float64, err error) {
	offset, deviation, err := d.offsetMoments(ctx)
	return d.table.Centre() + d.radius*offset, d.radius * deviation, err
}

// StandardMoment returns the mean of ((σ − mean)/deviation) to a power. The third is the skewness.
// Its error is absolute where it is below 1.
func (d *Distribution) StandardMoment(ctx context.Context, power float64) (float64, error) {
	mean, sd, err := d.offsetMoments(ctx)
	if err != nil {
		return 0, err
	}
	return d.scaledMoment(ctx, power, mean, sd)
}

// offsetMoments returns the mean and the deviation of (σ − centre)/radius, which has the digits that σ itself lacks.
func (d *Distribution) offsetMoments(ctx context.Context) (mean, sd float64, err error) {
	if known := d.moments.Load(); known != nil {
		return known[0], known[1], nil
	}
	if mean, err = d.scaledMoment(ctx, 1, 0, 1); err != nil {
		return 0, 0, err
	}
	variance, err := d.scaledMoment(ctx, 2, mean, 1)
	if err == nil {
		d.moments.Store(&[2]float64{mean, math.Sqrt(variance)})
	}
	return mean, math.Sqrt(variance), err
}

// scaledMoment returns the mean of ((offset − origin)/unit) to a power.
func (d *Distribution) scaledMoment(ctx context.Context, power, origin, unit float64) (float64, error) {
	return d.table.Mean(ctx, 0, func(law table.Point) (factor, log float64) {
		return math.Pow((d.table.Offset(law.Z)-origin)/unit, power), 0
	})
}
