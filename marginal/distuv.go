package marginal

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/ballsample/ballsample/internal/base/job/parallel"
)

// These are the methods of the distributions in gonum's stat/distuv, which can return no error.
// Each gives NaN if it fails, and [Distribution.Err] then has the cause.

// A Source is that of package math/rand/v2.
type Source = rand.Source

// Err returns the first failure of a method that returns none.
func (d *Distribution) Err() error {
	if err := d.failure.Load(); err != nil {
		return *err
	}
	return nil
}

func (d *Distribution) orNaN(value float64, err error) float64 {
	if err != nil {
		d.failure.CompareAndSwap(nil, &err)
		return math.NaN()
	}
	return value
}

func (d *Distribution) of(f Function, x float64) float64 {
	return d.orNaN(d.value(context.Background(), f, x))
}

// CDF returns P(σ ≤ s).
func (d *Distribution) CDF(s float64) float64 { return d.of(CDF, s) }

// Survival returns P(σ > s).
func (d *Distribution) Survival(s float64) float64 { return d.of(Survival, s) }

// Prob returns the density.
func (d *Distribution) Prob(s float64) float64 { return d.of(Density, s) }

// LogProb returns the logarithm of the density.
func (d *Distribution) LogProb(s float64) float64 { return d.of(LogDensity, s) }

// Quantile returns the s whose CDF is p.
func (d *Distribution) Quantile(p float64) float64 { return d.of(Quantile, p) }

// Median returns the s whose CDF is 1/2.
func (d *Distribution) Median() float64 { return d.Quantile(0.5) }

// Rand returns a random value, by inversion.
func (d *Distribution) Rand() float64 {
	if d.Src == nil {
		return d.Quantile(rand.Float64())
	}
	return d.Quantile(rand.New(d.Src).Float64())
}

// Mean returns the mean.
func (d *Distribution) Mean() float64 {
	mean, _, err := d.MeanStdDev(context.Background())
	return d.orNaN(mean, err)
}

// StdDev returns the standard deviation.
func (d *Distribution) StdDev() float64 {
	_, sd, err := d.MeanStdDev(context.Background())
	return d.orNaN(sd, err)
}

// Variance returns the variance.
func (d *Distribution) Variance() float64 { return math.Pow(d.StdDev(), 2) }

// MeanStdDev returns the mean and the standard deviation, which it finds once.
func (d *Distribution) MeanStdDev(ctx context.Context) (mean, sd float64, err error) {
	d.momentsMu.Lock()
	defer d.momentsMu.Unlock()
	if d.moments == nil {
		const tolerance = 2e-12 // of one piece, which leaves room for fifty within the promised 1e-10
		if d.moments, err = d.integrate(ctx, tolerance); err != nil {
			return 0, 0, err
		}
	}
	return d.moments[0], d.moments[1], nil
}

// integrate applies Gauss's rule to the density, and halves each interval until that changes nothing.
func (d *Distribution) integrate(ctx context.Context, tolerance float64) (*[2]float64, error) {
	const negligibleTail, nodes, mostDepth = 38, 24, 24
	var marks [3]float64 // the two ends, and about one standard deviation above the centre
	for i, y := range []float64{-negligibleTail, negligibleTail, 2} {
		var err error
		if marks[i], err = d.placeOf(ctx, y); err != nil {
			return nil, err
		}
	}
	unit := max(math.Abs(d.offset(marks[2])), -d.offset(marks[0])/negligibleTail)
	rule := func(low, high float64) (powers []float64, err error) {
		zs, weights := make([]float64, nodes), make([]float64, nodes)
		quad.Legendre{}.FixedLocations(zs, weights, low, high)
		err = parallel.Try(ctx, d.workers, nodes, func(ctx context.Context, _, k int) error {
			logDensity, err := d.logDensityAt(ctx, zs[k], -farthest)
			weights[k] *= math.Exp(logDensity + d.logStretch(zs[k]))
			return err
		})
		powers = make([]float64, 3)
		for k, z := range zs {
			u := d.offset(z) / unit
			floats.AddScaled(powers, weights[k], []float64{1, u, u * u})
		}
		return powers, err
	}
	total := make([]float64, 3)
	var refine func(low, high float64, whole []float64, depth int) error
	refine = func(low, high float64, whole []float64, depth int) error {
		middle := (low + high) / 2
		lower, err := rule(low, middle)
		upper, otherErr := rule(middle, high)
		both := floats.AddTo(make([]float64, 3), lower, upper)
		switch {
		case err != nil || otherErr != nil:
			return cmp.Or(err, otherErr)
		case depth > 2 && floats.Distance(both, whole, math.Inf(1)) <= tolerance:
			floats.Add(total, both)
			return nil
		case depth == mostDepth:
			return errRough
		}
		if err := refine(low, middle, lower, depth+1); err != nil {
			return err
		}
		return refine(middle, high, upper, depth+1)
	}
	if err := refine(marks[0], marks[1], nil, 0); err != nil {
		return nil, err
	}
	mean := total[1] / total[0]
	return &[2]float64{d.centre + d.radius*unit*mean, d.radius * unit * math.Sqrt(total[2]/total[0]-mean*mean)}, nil
}
