// Package curve evaluates a law at the points of its plot.
package curve

import (
	"cmp"
	"context"
	"math/big"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/progress"
	"github.com/ballsample/ballsample/internal/base/ziv"
	"github.com/ballsample/ballsample/internal/engine/method"
	"github.com/ballsample/ballsample/marginal"
	"github.com/ballsample/ballsample/study"
)

// A Curve is a law at evenly spaced points that span nearly all of its mass.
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

type lawFunc func(s *big.Rat) (cdf, pdf *big.Float, err error)

// OfConditional evaluates the law of the value that follows some given ones.
func OfConditional(ctx context.Context, l *method.Conditional) (*Curve, error) {
	const intervals = 200
	ctx = ziv.Repeated(progress.Scale(ctx, 1.0/intervals), intervals)
	at := func(s *big.Rat) (cdf, pdf *big.Float, err error) { return l.At(ctx, s) }
	width := 1 / float64(l.Exponent())
	for ; width < 1; width = min(1, 1.2*width) {
		cdf, _, err := at(belowUpper(l.Upper(), width))
		if err != nil {
			return nil, err
		}
		if cdf.Cmp(big.NewFloat(curveTail)) < 0 {
			break
		}
	}
	return trace(at, l.Upper(), width, 0, intervals)
}

// OfMarginal evaluates the law of one singular value, on a ball of this radius.
func OfMarginal(ctx context.Context, law *marginal.Law, radius *big.Rat) (*Curve, error) {
	const intervals, digits, endDigits = 100, 3, 20 // an end may share 15 digits with the radius
	const pointsInQuantile = 5
	ctx = progress.Scale(ctx, 1.0/(intervals+2*pointsInQuantile))
	if err := law.CheckCostContext(ctx, intervals+2*pointsInQuantile, digits); err != nil {
		return nil, err
	}
	var gaps [2]float64
	for i, p := range []float64{curveTail, 1 - curveTail} {
		end, err := law.Quantile(progress.Scale(ctx, pointsInQuantile), new(big.Rat).SetFloat64(p), endDigits)
		if err != nil {
			return nil, err
		}
		s, _ := end.Rat(nil)
		gaps[i], _ = bigmath.OneMinus(s.Quo(s, radius)).Float64()
	}
	at := func(s *big.Rat) (cdf, pdf *big.Float, err error) {
		point, err := law.At(ctx, s, digits)
		return point.CDF, point.Density, err
	}
	return trace(at, radius, gaps[0], gaps[1], intervals)
}

// OfSpectrum evaluates the law of a value picked at random, from where it begins up to the radius.
func OfSpectrum(ctx context.Context, config marginal.Config) (*Curve, error) {
	const intervals = 1000
	radius, _ := config.Radius.Float64()
	config.Radius = nil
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

// trace evaluates a law between two gaps below its upper end.
func trace(at lawFunc, upper *big.Rat, widest, narrowest float64, intervals int) (*Curve, error) {
	unit, _ := upper.Float64()
	c := &Curve{Relative: isRelative(widest, unit)}
	for k := intervals; k >= 0; k-- {
		gap := narrowest + (widest-narrowest)*float64(k)/float64(intervals)
		bigCDF, bigPDF, err := at(belowUpper(upper, gap))
		if err != nil {
			return nil, err
		}
		cdf, _ := bigCDF.Float64()
		pdf, _ := bigmath.New(64).Mul(bigPDF, bigmath.New(64).SetRat(upper)).Float64()
		x := -gap
		if !c.Relative {
			x, pdf = unit*(1-gap), pdf/unit
		}
		c.X = append(c.X, x)
		c.CDF = append(c.CDF, cdf)
		c.PDF = append(c.PDF, pdf)
	}
	return c, nil
}
