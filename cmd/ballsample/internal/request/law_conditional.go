package request

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/marginal"
	"github.com/ballsample/ballsample/zrecursion"
)

// conditional returns the index of the value that follows the given ones, and the task that answers for it.
func (q Law) conditional(numbers lawNumbers) ([]int, []lawTask, error) {
	law := &method.Conditional{
		Rows: q.Rows, Cols: q.Cols, Radius: numbers.radius, Given: numbers.given, Digits: q.Digits, Workers: q.Workers,
	}
	switch {
	case q.Mean || numbers.quantile != nil:
		return nil, nil, fault.Invalidf("%v and %v need %v, which names a singular value with nothing given",
			fault.Flag("quantile"), fault.Flag("mean"), fault.Flag("index"))
	case q.isComplex():
		return nil, nil, fault.Invalidf("without %v, law is real only; for the complex ball give %v",
			fault.Flag("index"), fault.Flag("index"))
	case !law.HasPolynomial() && numbers.at == nil && !q.Curve:
		return nil, nil, fault.Invalidf("size %d×%d is over the limit of %d for the smaller side, up to which law gives "+
			"coefficients: give %v, or %v, which work at any size",
			q.Rows, q.Cols, zrecursion.MaxRank, fault.Flag("at"), fault.Flag("index"))
	}
	cost := func(digits int) marginal.Cost {
		return marginal.Cost{Nanos: float64(len(q.At)) * law.PointNanos(digits)}
	}
	run := func(ctx context.Context, reports []*LawReport) error { return q.fill(ctx, law, numbers.at, reports[0]) }
	return []int{len(numbers.given) + 1}, []lawTask{{"computing the law", true, cost, run}}, nil
}

func (q Law) fill(ctx context.Context, law *method.Conditional, points []*big.Rat, r *LawReport) error {
	err := law.Open(ctx)
	if err != nil {
		return err
	}
	r.Exponent, r.End, r.Upper = law.Exponent(), law.Upper(), bigmath.ExactText(law.Upper(), q.Digits)
	timed := ctx
	if law.Polynomial != nil {
		r.DigitsLost = &law.Polynomial.DigitsLost
		for _, coefficient := range law.Polynomial.Coefficients {
			r.Coefficients = append(r.Coefficients, q.text(coefficient))
		}
	} else {
		timed = ziv.Repeated(ctx, len(points))
	}
	err = q.eachOf(timed, points, func(ctx context.Context, i int, label string) error {
		cdf, pdf, err := law.At(ctx, points[i])
		if err == nil {
			r.Points[i] = LawPoint{At: label, CDF: q.text(cdf), PDF: q.text(pdf)}
		}
		return err
	})
	if q.Curve && err == nil {
		r.Curve, err = curveOf(ctx, law)
	}
	return err
}

// curveOf evaluates a law from where its CDF is about a thousandth, up to its upper end.
func curveOf(ctx context.Context, law *method.Conditional) (c marginal.Curve, err error) {
	const intervals, tail = 200, 1e-3
	ctx = ziv.Repeated(progress.Scale(ctx, 1.0/intervals), intervals)
	at := func(gap float64) (cdf, density float64) { // which gives 0 after an error
		var bigCDF, bigPDF *big.Float
		if err == nil {
			bigCDF, bigPDF, err = law.At(ctx, new(big.Rat).Mul(law.Upper(), bigmath.OneMinus(new(big.Rat).SetFloat64(gap))))
		}
		if err == nil {
			cdf, _ = bigCDF.Float64()
			density, _ = ziv.Scale([]*big.Float{bigPDF}, law.Upper())[0].Float64()
		}
		return cdf, density
	}
	width := 1 / float64(law.Exponent())
	for cdf, _ := at(width); cdf >= tail; cdf, _ = at(width) {
		width = min(1, 1.2*width)
	}
	for k := intervals; k >= 0; k-- {
		gap := width * float64(k) / intervals
		cdf, density := at(gap)
		c.Gap, c.CDF, c.Density = append(c.Gap, gap), append(c.CDF, cdf), append(c.Density, density)
	}
	return c, err
}
