package spectra

import (
	"cmp"
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/bigmath"
	"github.com/ballsample/ballsample/zrecursion"
)

// A Curve is a law at evenly spaced points that span nearly all of its mass.
type Curve struct {
	// Relative means that X is s/upper − 1, and PDF its density, since s itself would
	// not plot: it is too small, too large or too crowded.
	Relative    bool
	X, CDF, PDF []float64
}

// NewCurve evaluates a law whose upper end is exactly upper.
func NewCurve(ctx context.Context, law *zrecursion.Law, upper *big.Rat) (*Curve, error) {
	const points, tail = 200, 1e-3
	var err error
	below := func(gap float64) (cdf, pdf float64) { // at upper·(1 − gap)
		s := new(big.Rat).Sub(big.NewRat(1, 1), new(big.Rat).SetFloat64(gap))
		bigCDF, bigPDF, failed := law.At(ctx, s.Mul(s, upper))
		if err = cmp.Or(err, failed); err != nil {
			return 0, 0
		}
		cdf, _ = bigCDF.Float64()
		pdf, _ = bigmath.New(64).Mul(bigPDF, law.Upper).Float64()
		return cdf, pdf
	}
	width := 1 / float64(law.Exponent)
	for ; width < 1; width = min(1, 1.2*width) {
		if cdf, _ := below(width); cdf < tail {
			break
		}
	}
	unit, _ := upper.Float64()
	c := &Curve{Relative: width < 1e-5 || unit < 1e-6 || unit > 1e6}
	for k := points; k >= 0; k-- {
		gap := width * float64(k) / points
		cdf, pdf := below(gap)
		x := -gap
		if !c.Relative {
			x, pdf = unit*(1-gap), pdf/unit
		}
		c.X = append(c.X, x)
		c.CDF = append(c.CDF, cdf)
		c.PDF = append(c.PDF, pdf)
	}
	return c, err
}
