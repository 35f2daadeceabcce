package pfaffian

import (
	"cmp"
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/inversion"
)

// A form is one of the two ways to the mass below a point, given the values so far.
// logT is log₂ of the square of the point, which the estimates need only roughly.
type form interface {
	// prepare readies it for the present values, at this precision or less.
	prepare(ctx context.Context, prec uint) error
	mass(ctx context.Context, t *big.Float, prec uint) (mass, error)

	order() int                          // of the matrix
	products(logT, prec float64) float64 // in one mass
	expectedLoss(logT float64) float64
	leastLoss(logT float64) float64
}

// A mass at s = √t is s^power·pfaffian, up to a constant.
type mass struct {
	power    int64
	pfaffian *big.Float
	logSlope *big.Float // d log mass / d log s
}

// A law is the conditional law of the next value, by one form at one precision.
type law struct {
	form  form
	prec  uint
	upper *big.Float
	whole *big.Float // the Pfaffian at upper
}

func newLaw(ctx context.Context, f form, upper *big.Float, prec uint) (*law, error) {
	m, err := f.mass(ctx, bigmath.Square(upper), prec)
	return &law{f, prec, upper, m.pfaffian}, err
}

// at returns the CDF and the density at s in (0, upper).
func (l *law) at(ctx context.Context, s *big.Float) (cdf, pdf *big.Float, err error) {
	m, err := l.form.mass(ctx, bigmath.Square(s), l.prec)
	if err != nil {
		return nil, nil, err
	}
	if m.pfaffian.Sign() != l.whole.Sign() {
		return nil, nil, ziv.ErrImprecise
	}
	ratio := bigmath.New(l.prec+bigmath.PowerBits).Quo(s, l.upper)
	cdf = bigmath.Pow(ratio, uint64(m.power), l.prec)
	cdf.Mul(cdf, m.pfaffian.Quo(m.pfaffian, l.whole))
	pdf = m.logSlope.Mul(m.logSlope, cdf)
	return cdf, pdf.Quo(pdf, s), nil
}

// solve runs a solver of package inversion on the law, and stops it at a breakdown.
func (l *law) solve(
	ctx context.Context, u *big.Float, power float64,
	solver func(context.Context, inversion.Problem) (*big.Float, error),
) (*big.Float, error) {
	const mostPoints = 60 // a search that takes more is following noise
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	points := 0
	evaluate := func(s *big.Float) (cdf, pdf *big.Float) {
		cdf, pdf, err := l.at(ctx, s)
		points++
		if err != nil || points > mostPoints {
			stop(cmp.Or(err, ziv.ErrImprecise))
			return bigmath.Int(1), bigmath.Int(1)
		}
		return cdf, pdf
	}
	root, err := solver(ctx, inversion.Problem{CDF: evaluate, Upper: l.upper, U: u, Power: power})
	return root, cmp.Or(context.Cause(ctx), err)
}
