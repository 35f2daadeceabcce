package spectra

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/bigmath"
	"github.com/ballsample/ballsample/internal/job/limits"
	"github.com/ballsample/ballsample/internal/job/progress"
	"github.com/ballsample/ballsample/internal/method"
	"github.com/ballsample/ballsample/zrecursion"
)

// correctDigits returns a draw, and how many of its digits are right.
func (r *Run) correctDigits(ctx context.Context, s *method.Spectrum, draw uint64) ([]*big.Float, int, error) {
	prec := r.job.Prec
	if prec == 0 {
		sigma, err := r.surelyRounded(ctx, s, draw)
		return sigma, r.job.Digits, err
	}
	// The verified draw only says how many digits of the unverified one to give.
	ctx = progress.Scale(ctx, 0.5)
	verified, err := s.Digits(ctx, draw, bigmath.Digits(prec)+2)
	if err != nil {
		return nil, 0, err
	}
	rough, err := s.At(ctx, draw, prec)
	if errors.Is(err, zrecursion.ErrBreakdown) {
		return nil, 0, fmt.Errorf("draw %d at %d bits: %w: raise --prec, or use --digits", draw, prec, err)
	} else if err != nil {
		return nil, 0, err
	}
	rough = scaled(rough, r.job.Radius)
	digits := bigmath.CorrectDigits(rough, scaled(verified, r.job.Radius), bigmath.Digits(prec))
	if digits == 0 {
		return nil, 0, fmt.Errorf("draw %d has no correct digit at a precision of %d bits: raise --prec, or use --digits", draw, prec)
	}
	return rough, digits, nil
}

// surelyRounded returns a draw that rounds to the job's digits in the same way by any
// method. A value that seems to lie halfway gets a closer look, and then goes to the even digit.
func (r *Run) surelyRounded(ctx context.Context, s *method.Spectrum, draw uint64) ([]*big.Float, error) {
	const guardDigits, closerLook = 8, 30
	digits := r.job.Digits
	sigma, err := s.Digits(ctx, draw, digits)
	sigma = scaled(sigma, r.job.Radius)
	// Only exact inputs make ties more than a rarity.
	if len(r.job.Uniforms)+len(r.job.Given) == 0 || !slices.ContainsFunc(sigma, func(x *big.Float) bool { return bigmath.Halfway(x, digits, guardDigits) }) {
		return sigma, err
	}
	more := min(closerLook, limits.Digits-digits)
	sigma, err = s.Digits(progress.Scale(ctx, 0), draw, digits+more)
	for _, x := range scaled(sigma, r.job.Radius) {
		if bigmath.Halfway(x, digits, more+guardDigits) {
			bigmath.NudgeToEven(x, digits)
		}
	}
	return sigma, err
}
