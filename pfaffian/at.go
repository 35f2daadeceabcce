package pfaffian

import (
	"cmp"
	"context"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/base/job/progress"
	"github.com/ballsample/ballsample/internal/base/ziv"
	"github.com/ballsample/ballsample/internal/request"
)

// LawAt returns the CDF and the density at s ≥ 0 of the singular value that follows the given ones, on
// the unit ball. Both round to so many significant digits as the true ones do. It uses only the size
// and the workers of c, and is limited by its cost, not by [MaxRank].
func LawAt(ctx context.Context, c Config, given []*big.Rat, s *big.Rat, digits int) (cdf, pdf *big.Float, err error) {
	sampler, err := NewTop(c, 1)
	if err != nil {
		return nil, nil, err
	}
	if err := cmp.Or(limits.Accuracy(digits), request.CheckNext(sampler.n, given)); err != nil {
		return nil, nil, err
	}
	if s == nil || s.Sign() < 0 {
		return nil, nil, fault.Invalidf("a singular value cannot be negative")
	}
	side := s.Cmp(request.Upper(given))
	startsLinearly := sampler.m == len(given)+1
	switch {
	case s.Sign() == 0 && !startsLinearly:
		return bigmath.Int(0), bigmath.Int(0), nil
	case side > 0, side == 0 && len(given) > 0: // singular values repel: no density at a given one
		return bigmath.Int(1), bigmath.Int(0), nil
	}
	closeness := bigmath.Closeness(append(slices.Clip(given), s))
	k, loss := sampler.cheaperForm(given, s, closeness)
	values, err := ziv.Round(ctx, digits, func(ctx context.Context, digits int) ([]*big.Float, error) {
		bits := ziv.Bits(digits)
		return sampler.verifiedAt(ctx, k, given, s, bits, bits+uint(loss)+2*closeness)
	}, request.LawSide(c.Rows, c.Cols, big.NewRat(1, 1), given, s, digits))
	if err != nil {
		return nil, nil, err
	}
	return values[0], values[1], nil
}

// massesPerPoint are those at the point and at the upper end, at each of two precisions.
const massesPerPoint = 4

// verifiedAt returns the CDF and the density by form k at two precisions, starting at one that may be too low.
func (s *Sampler) verifiedAt(
	ctx context.Context, k int, given []*big.Rat, point *big.Rat, bits, prec uint,
) ([]*big.Float, error) {
	const checkBits = 64
	rough := s.newDrawing(bigmath.RoundAll(given, 64), 0)
	plan := ziv.From(prec+checkBits, func(prec uint) ziv.Plan { return rough.plan(rough.forms[k], prec, massesPerPoint) })
	try := func(ctx context.Context, prec uint) (_ []*big.Float, missing float64, err error) {
		coarse, fine := make([]*big.Float, 2), make([]*big.Float, 2)
		if coarse[0], coarse[1], err = s.uncheckedAt(ctx, k, given, point, prec-checkBits); err != nil {
			return nil, 0, err
		}
		if fine[0], fine[1], err = s.uncheckedAt(ctx, k, given, point, prec); err != nil {
			return nil, 0, err
		}
		nonzero := 1 - point.Sign() // the CDF at 0 is exact
		return fine, ziv.Missing(coarse[nonzero:], fine[nonzero:], bits), nil
	}
	return ziv.Raise(ctx, ziv.Formula[[]*big.Float]{Plan: plan, Try: try})
}

// cheaperForm returns the index of a form, and the bits that it is expected to lose.
func (s *Sampler) cheaperForm(given []*big.Rat, point *big.Rat, closeness uint) (k int, loss float64) {
	const deBruijn = 1
	d := s.newDrawing(bigmath.RoundAll(given, 64+closeness), 0)
	if point.Sign() == 0 { // where the other form's points are infinite
		return deBruijn, d.forms[deBruijn].expectedLoss(2 * bigmath.Log2(d.upper()))
	}
	k, loss = d.cheaperForm(2*bigmath.Log2Rat(point), 0)
	atUpper := 2 * bigmath.Log2(d.upper())
	return k, max(loss, d.forms[k].expectedLoss(atUpper))
}

// uncheckedAt evaluates the law by form k at one precision.
func (s *Sampler) uncheckedAt(
	ctx context.Context, k int, given []*big.Rat, point *big.Rat, prec uint,
) (cdf, pdf *big.Float, err error) {
	d := s.newDrawing(bigmath.RoundAll(given, prec), prec)
	f := d.forms[k]
	if err := f.prepare(ctx, prec); err != nil {
		return nil, nil, err
	}
	l, err := newLaw(ctx, f, d.upper(), prec)
	if err != nil {
		return nil, nil, err
	}
	progress.Add(ctx, 1.0/massesPerPoint)
	defer progress.Add(ctx, 1.0/massesPerPoint)
	rounded := bigmath.New(prec + 64).SetRat(point) // the power magnifies its error
	if point.Sign() == 0 {
		return l.atZero(ctx)
	}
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
