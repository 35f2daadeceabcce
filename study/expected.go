package study

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/marginal"

	"github.com/ballsample/ballsample/approx"
)

// Expected holds what the uniform law gives.
type Expected struct {
	// These means are exact. That of the spectral error is nil if it would cost more than the draws.
	Sigma1           float64  `json:"sigma_1"`
	FrobeniusSquared float64  `json:"frobenius_squared"`
	SpectralError    *float64 `json:"spectral_error"`
	// These are limits for large n and m in a fixed ratio.
	SigmaNLimit                 float64 `json:"sigma_n_limit"`
	SpectralErrorLimit          float64 `json:"spectral_error_limit"`
	RelativeFrobeniusErrorLimit float64 `json:"relative_frobenius_error_limit"`
}

func expected(rows, cols int, isComplex bool, radius float64) Expected {
	n, m := float64(rows), float64(cols)
	dimension, order := n*m, n+m+1
	if isComplex {
		dimension, order = 2*n*m, n+m
	}
	gap := approx.SpectralError(rows, cols)
	return Expected{
		Sigma1: radius * (dimension / (dimension + 1)), FrobeniusSquared: radius * radius * (n * m / order),
		SigmaNLimit: radius * (1 - gap), SpectralErrorLimit: radius * gap,
		RelativeFrobeniusErrorLimit: LimitingFrobeniusError(rows, cols),
	}
}

// addExactMeans adds those of all the singular values, or else that of the spectral error alone, as far as they
// take at most so many nanoseconds.
func (r *Comparison) addExactMeans(ctx context.Context, workers int, nanos float64) error {
	n := min(r.Rows, r.Cols)
	// The spectral error is 1 − σₙ, so it needs as many more digits as that cancels.
	digits := bigmath.Float64Digits + 1 + int(math.Log10(float64(r.Rows+r.Cols)/float64(n)))
	ball := marginal.Config{Rows: r.Rows, Cols: r.Cols, Complex: r.Complex, Workers: workers}
	for _, indices := range [][]int{nil, {n}} {
		laws, err := marginal.NewGroup(ball, indices)
		if err != nil {
			return err
		}
		const overestimate = 4 // that model is meant to refuse jobs, and errs on the high side
		if laws.CostOfMoments(digits).Nanos > overestimate*nanos {
			continue
		}
		all, err := laws.Moments(limits.WithHours(ctx, math.Inf(1)), digits)
		if err != nil {
			return err
		}
		scaled := func(x *big.Float) float64 {
			rounded, _ := new(big.Float).Mul(x, big.NewFloat(r.Radius)).Float64()
			return rounded
		}
		r.Expected.SpectralError = new(scaled(new(big.Float).Sub(bigmath.Int(1), all[len(all)-1].Mean)))
		for i := 0; i < n && len(all) == n; i++ {
			r.SigmaMeanExact = append(r.SigmaMeanExact, scaled(all[i].Mean))
			r.SigmaSDExact = append(r.SigmaSDExact, scaled(all[i].SD))
		}
		break
	}
	return nil
}

// LimitingFrobeniusError returns the limit of the relative Frobenius error, as rows and cols grow in a fixed ratio.
func LimitingFrobeniusError(rows, cols int) float64 {
	const points = 2000
	var off, whole float64
	for _, sigma := range LimitingSpectrum(rows, cols, points) {
		off, whole = off+(1-sigma)*(1-sigma), whole+sigma*sigma
	}
	return math.Sqrt(off / whole)
}

// LimitingSpectrum returns count evenly spaced quantiles, in decreasing order, of
// the law that the singular values approach as rows and cols grow in a fixed ratio.
// That is Wachter's law: with a = (m−n)/(m+n), σ² = x has a density proportional to
// √((x − a²)/(1 − x)) / x on [a², 1]. It returns nil unless all arguments are positive.
func LimitingSpectrum(rows, cols, count int) []float64 {
	if min(rows, cols, count) < 1 {
		return nil
	}
	gap := approx.SpectralError(rows, cols)
	a, width := 1-gap, gap*(2-gap)
	// With x = 1 − width·sin²θ, the mass above x is (θ − a·atan(a·tan θ)) / ((1−a)·π/2).
	above := func(theta float64) float64 { return (theta - a*math.Atan(a*math.Tan(theta))) / (gap * math.Pi / 2) }
	sigma := make([]float64, count)
	for k := range sigma {
		low, high := 0.0, math.Pi/2
		for range 50 {
			if middle := (low + high) / 2; above(middle) < (float64(k)+0.5)/float64(count) {
				low = middle
			} else {
				high = middle
			}
		}
		sigma[k] = math.Sqrt(1 - width*math.Sin(low)*math.Sin(low))
	}
	return sigma
}

// LimitingDensity returns the density of that law at s, on the unit ball. It is infinite at 1.
func LimitingDensity(rows, cols int, s float64) float64 {
	gap := approx.SpectralError(rows, cols)
	edge := 1 - gap
	switch {
	case s < edge || s > 1:
		return 0
	case edge == 0:
		return 2 / (math.Pi * math.Sqrt((1-s)*(1+s)))
	}
	return 2 * math.Sqrt((s-edge)*(s+edge)/((1-s)*(1+s))) / (math.Pi * gap * s)
}
