// Package curve evaluates a law at the points of its plot.
package curve

import (
	"cmp"
	"context"
	"math/big"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/marginal"
	"github.com/ballsample/ballsample/study"
)

// A Curve is a law at points that span nearly all of its mass.
type Curve struct {
	// Relative means that X is s/upper − 1, and PDF its density, since s itself would
	// not plot: it is too small, too large or too crowded.
	Relative    bool
	X, CDF, PDF []float64
	Limit       []float64 // for a whole spectrum, its density in the limit of large size
	Upper       float64   // and the X of the radius
}

// curveTail is the mass that a curve may leave out on each side.
const curveTail = 1e-3

// OfConditional evaluates the law of the value that follows some given ones.
func OfConditional(ctx context.Context, l *method.Conditional) (*Curve, error) {
	const intervals = 200
	ctx = ziv.Repeated(progress.Scale(ctx, 1.0/intervals), intervals)
	width := 1 / float64(l.Exponent())
	for ; width < 1; width = min(1, 1.2*width) {
		cdf, _, err := l.At(ctx, belowUpper(l.Upper(), width))
		if err != nil {
			return nil, err
		}
		if cdf.Cmp(big.NewFloat(curveTail)) < 0 {
			break
		}
	}
	var c marginal.Curve
	for k := intervals; k >= 0; k-- {
		gap := width * float64(k) / intervals
		bigCDF, bigPDF, err := l.At(ctx, belowUpper(l.Upper(), gap))
		if err != nil {
			return nil, err
		}
		cdf, _ := bigCDF.Float64()
		density, _ := bigmath.New(64).Mul(bigPDF, bigmath.New(64).SetRat(l.Upper())).Float64()
		c.Gap, c.CDF, c.Density = append(c.Gap, gap), append(c.CDF, cdf), append(c.Density, density)
	}
	upper, _ := l.Upper().Float64()
	return scaled(c, upper, isRelative(width, upper)), nil
}

// OfMarginals evaluates the laws of some singular values, on a ball of this radius. They share one kind of X.
func OfMarginals(ctx context.Context, group *marginal.Group, radius *big.Rat) ([]*Curve, error) {
	onUnitBall, err := group.Curves(ctx)
	unit, _ := radius.Float64()
	widest := 0.0
	for _, c := range onUnitBall {
		widest = max(widest, c.Gap[0])
	}
	var curves []*Curve
	for _, c := range onUnitBall {
		curves = append(curves, scaled(c, unit, isRelative(widest, unit)))
	}
	return curves, err
}

// scaled places a curve below an upper end.
func scaled(c marginal.Curve, upper float64, relative bool) *Curve {
	placed := &Curve{Relative: relative, CDF: c.CDF}
	for k, gap := range c.Gap {
		x, pdf := -gap, c.Density[k]
		if !relative {
			x, pdf = upper*(1-gap), pdf/upper
		}
		placed.X, placed.PDF = append(placed.X, x), append(placed.PDF, pdf)
	}
	return placed
}

// OfSpectrum evaluates the law of a value picked at random, from where it begins up to the radius.
func OfSpectrum(ctx context.Context, config marginal.Config) (*Curve, error) {
	const intervals = 1000
	radius, _ := config.Radius.Float64()
	config.Index, config.Radius = marginal.Any, nil
	d, err := marginal.NewDistribution(config)
	if err != nil {
		return nil, err
	}
	start := []float64{curveTail / float64(min(config.Rows, config.Cols))}
	if err := d.Evaluate(progress.Scale(ctx, 0), marginal.Quantile, start, start); err != nil {
		return nil, err
	}
	c := &Curve{X: floats.Span(make([]float64, intervals+1), start[0], 1), Upper: radius}
	c.CDF, c.PDF, c.Limit = make([]float64, len(c.X)), make([]float64, len(c.X)), make([]float64, len(c.X))
	ctx = progress.Scale(ctx, 0.5)
	if err := cmp.Or(d.Evaluate(ctx, marginal.CDF, c.CDF, c.X),
		d.Evaluate(ctx, marginal.Density, c.PDF, c.X)); err != nil {
		return nil, err
	}
	for i, s := range c.X {
		c.Limit[i] = study.LimitingDensity(config.Rows, config.Cols, s)
	}
	if c.Relative = isRelative(1-start[0], radius); c.Relative {
		floats.AddConst(-1, c.X)
		c.Upper = 0
		return c, nil
	}
	floats.Scale(radius, c.X)
	floats.Scale(1/radius, c.PDF)
	floats.Scale(1/radius, c.Limit)
	return c, nil
}

func isRelative(widest, upper float64) bool { return widest < 1e-5 || upper < 1e-6 || upper > 1e6 }

// belowUpper returns upper·(1 − gap).
func belowUpper(upper *big.Rat, gap float64) *big.Rat {
	return new(big.Rat).Mul(upper, bigmath.OneMinus(new(big.Rat).SetFloat64(gap)))
}
