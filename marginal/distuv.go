package marginal

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// These are the methods that the distributions in gonum's stat/distuv share, but for Mode. They can return no error.
// Each gives NaN if it fails, and [Distribution.Err] then has the cause.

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
func (d *Distribution) Quantile(p float64) float64 {
	if !(p >= 0 && p <= 1) {
		return d.orNaN(0, fault.Invalidf("a probability must be between 0 and 1, and %v is not", p))
	}
	return d.of(Quantile, p)
}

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
func (d *Distribution) Variance() float64 {
	sd := d.StdDev()
	if math.IsInf(sd*sd, 0) {
		return d.orNaN(0, fault.Invalidf("the variance overflows a float64: ask for the standard deviation"))
	}
	return sd * sd
}

// Skewness returns the skewness.
func (d *Distribution) Skewness() float64 { return d.orNaN(d.StandardMoment(context.Background(), 3)) }

// ExKurtosis returns the excess kurtosis.
func (d *Distribution) ExKurtosis() float64 {
	return d.orNaN(d.StandardMoment(context.Background(), 4)) - 3
}

// Entropy returns the differential entropy, in nats.
func (d *Distribution) Entropy() float64 { return d.orNaN(d.EntropyContext(context.Background())) }
