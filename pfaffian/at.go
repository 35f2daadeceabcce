package pfaffian

import (
	"cmp"
	"context"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/spectrum"
)

// LawAt returns the CDF and the density at s ≥ 0 of the singular value that follows the given ones. Both round to so
// many significant digits as the true ones do. It is limited by its cost, not by [MaxRank].
func LawAt(ctx context.Context, c Config, given []*big.Rat, s *big.Rat, digits int) (cdf, pdf *big.Float, err error) {
	draw, err := c.Resolve(Request{Given: given})
	if err := cmp.Or(err, limits.Accuracy(digits), spectrum.CheckNext(draw.N, draw.Given)); err != nil {
		return nil, nil, err
	}
	if s == nil || s.Sign() < 0 {
		return nil, nil, fault.Invalidf("a singular value cannot be negative")
	}
	n, m, radius := draw.N, draw.M, cmp.Or(c.Radius, big.NewRat(1, 1))
	ties := spectrum.LawSide(n, m, radius, given, s, digits)
	given, s = draw.Given, new(big.Rat).Quo(s, radius)
	side := s.Cmp(spectrum.Upper(given))
	startsLinearly := m == len(given)+1
	switch {
	case s.Sign() == 0 && !startsLinearly:
		return bigmath.Int(0), bigmath.Int(0), nil
	case side > 0, side == 0 && len(given) > 0: // singular values repel: no density at a given one
		return bigmath.Int(1), bigmath.Int(0), nil
	}
	at := lawPoint{draw, s}
	closeness := bigmath.Closeness(append(slices.Clip(given), s))
	k, loss := at.cheaperForm(closeness)
	values, err := ziv.Round(ctx, digits, func(ctx context.Context, bits uint) ([]*big.Float, error) {
		values, err := at.verified(ctx, k, bits, bits+uint(loss)+2*closeness)
		if err == nil {
			ziv.Scale(values[1:], new(big.Rat).Inv(radius))
		}
		return values, err
	}, ties)
	if err != nil {
		return nil, nil, err
	}
	return values[0], values[1], nil
}

// A lawPoint asks for the law that follows a draw's given values, at s.
type lawPoint struct {
	spectrum.Draw
	s *big.Rat
}

// roughBits are enough for the estimates, which read only logarithms.
const roughBits = 64

// verified returns the CDF and the density by form k at two precisions, starting at one that may be too low.
func (p lawPoint) verified(ctx context.Context, k int, bits, prec uint) ([]*big.Float, error) {
	const masses = 4 // at the point and at the upper end, at each precision
	rough := newDrawing(p.Draw, bigmath.RoundAll(p.Given, roughBits), 0)
	plan := func(prec uint) ziv.Plan { return rough.plan(rough.forms[k], 2*bigmath.Log2Rat(p.s), prec, masses) }
	run := func(ctx context.Context, prec uint) ([]*big.Float, error) {
		cdf, pdf, err := p.unchecked(ctx, k, prec)
		return []*big.Float{cdf, pdf}, err
	}
	nonzero := func(values []*big.Float) []*big.Float { return values[1-p.s.Sign():] } // the CDF at 0 is exact
	return ziv.Raise(ctx, ziv.Formula[[]*big.Float]{
		Plan: ziv.From(prec+ziv.CheckBits, plan),
		Try:  ziv.Twice(bits, ziv.CheckBits, run, nonzero),
	})
}

// cheaperForm returns the index of a form, and the bits that it is expected to lose.
func (p lawPoint) cheaperForm(closeness uint) (k int, loss float64) {
	const deBruijn = 1
	d := newDrawing(p.Draw, bigmath.RoundAll(p.Given, roughBits+closeness), 0)
	atUpper := 2 * bigmath.Log2(d.upper())
	if p.s.Sign() == 0 { // where the other form's points are infinite
		return deBruijn, d.forms[deBruijn].expectedLoss(atUpper)
	}
	k, loss = d.cheaperForm(2*bigmath.Log2Rat(p.s), 0)
	return k, max(loss, d.forms[k].expectedLoss(atUpper))
}

// unchecked evaluates the law by form k at one precision.
func (p lawPoint) unchecked(ctx context.Context, k int, prec uint) (cdf, pdf *big.Float, err error) {
	d := newDrawing(p.Draw, bigmath.RoundAll(p.Given, prec), prec)
	f := d.forms[k]
	if err := f.prepare(ctx, prec); err != nil {
		return nil, nil, err
	}
	l, err := newLaw(ctx, f, d.upper(), prec)
	if err != nil {
		return nil, nil, err
	}
	progress.Add(ctx, 0.5)
	defer progress.Add(ctx, 0.5)
	if p.s.Sign() == 0 {
		return l.atZero(ctx)
	}
	rounded := bigmath.New(prec + bigmath.PowerBits).SetRat(p.s)
	if d.power()*(bigmath.Log2(rounded)-bigmath.Log2(d.upper())) < -limits.BinaryExponent {
		return nil, nil, limits.ErrExponent
	}
	return l.at(ctx, rounded)
}

// atZero serves the one law whose CDF starts linearly: that of the last value of a square matrix.
func (l *law) atZero(ctx context.Context) (cdf, pdf *big.Float, err error) {
	m, err := l.form.mass(ctx, new(big.Float), l.prec)
	if err != nil {
		return nil, nil, err
	}
	pdf = m.pfaffian.Quo(m.pfaffian, l.whole)
	return bigmath.Int(0), pdf.Quo(pdf, l.upper), nil
}
