package method

import (
	"context"
	"errors"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/progress"
	"github.com/ballsample/ballsample/internal/base/ziv"
	"github.com/ballsample/ballsample/internal/request"
)

// A Scaled is a Spectrum on a ball of some radius. A product with the radius can lie on a tie
// that the value itself does not.
type Scaled struct {
	unit *Spectrum
	draw request.Draw
}

// OpenScaled returns the method's singular values. c.Given is on the unit ball.
func (m *Method) OpenScaled(c Config, radius *big.Rat) (*Scaled, error) {
	unit, err := m.OpenSpectrum(c)
	draw := request.Draw{
		Rows: c.Rows, Cols: c.Cols, Top: c.values(), Radius: radius, Given: c.Given, Uniforms: c.Uniforms,
	}
	return &Scaled{unit, draw}, err
}

// Cost returns that of Fill.
func (s *Scaled) Cost() Cost { return s.unit.Cost }

// Fill stores a draw in dst.
func (s *Scaled) Fill(ctx context.Context, dst []float64, draw uint64) error {
	if s.unit.fillsByDigits { // which scale exactly
		return s.FillRounded(ctx, dst, draw)
	}
	err := s.unit.Fill(ctx, dst, draw)
	radius, _ := s.draw.Radius.Float64()
	floats.Scale(radius, dst)
	return err
}

// FillRounded is Fill with each value rounded from its digits.
func (s *Scaled) FillRounded(ctx context.Context, dst []float64, draw uint64) error {
	return request.Fill(dst, s.draw.Top, func(digits int) ([]*big.Float, error) { return s.Digits(ctx, draw, digits) })
}

// Digits returns a draw that rounds to so many digits as the true one does.
func (s *Scaled) Digits(ctx context.Context, draw uint64, digits int) ([]*big.Float, error) {
	if s.draw.Radius.Cmp(big.NewRat(1, 1)) == 0 {
		return s.unit.Digits(ctx, draw, digits)
	}
	return s.draw.Rounded(ctx, digits, func(ctx context.Context, digits int) ([]*big.Float, error) {
		return s.unit.Digits(ctx, draw, digits)
	})
}

// ErrNoDigit reports a draw at a fixed precision of which no digit is right.
var ErrNoDigit = errors.New("no correct digit is left")

// At returns an unchecked draw at a fixed precision, and how many of its digits a verified one confirms.
func (s *Scaled) At(ctx context.Context, draw uint64, prec int) (sigma []*big.Float, digits int, err error) {
	ctx = progress.Scale(ctx, 0.5)
	verifiedDigits := bigmath.Digits(prec) + 2
	verified, err := s.Digits(ctx, draw, verifiedDigits)
	if err != nil {
		return nil, 0, err
	}
	if sigma, err = s.unit.At(ctx, draw, prec); err != nil {
		return nil, 0, err
	}
	sigma = ziv.Scale(sigma, s.draw.Radius)
	for limit := bigmath.Digits(prec); ; limit = digits - 1 {
		if digits = bigmath.CorrectDigits(sigma, verified, limit); digits == 0 {
			return nil, 0, ErrNoDigit
		}
		if !slices.ContainsFunc(verified, func(x *big.Float) bool { return ziv.NearTie(x, digits, verifiedDigits) }) {
			return sigma, digits, nil
		}
		sure, err := s.Digits(progress.Scale(ctx, 0), draw, digits)
		if err != nil || bigmath.RoundAlike(sigma, sure, digits) {
			return sigma, digits, err
		}
	}
}
