package zrecursion

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/base/ziv"
	"github.com/ballsample/ballsample/internal/request"
	"github.com/ballsample/ballsample/inversion"
)

// A Request selects one draw. The zero value is the seed's draw number 0.
type Request struct {
	// Draw numbers the draws of a seed. Any one can be made alone.
	Draw uint64
	// Given fixes the leading singular values: strictly decreasing, in (0, 1].
	Given []*big.Rat
	// Uniforms, if not nil, replace the seed's: one in (0, 1) for each value that
	// is not given. With one for every value, those of the given values go unused.
	Uniforms []*big.Rat
}

// Sample returns the min(rows, cols) singular values of a draw in decreasing order,
// each of which rounds to so many significant digits as the true value does. A true tie goes to
// the even digit. More digits refine the same draw.
//
// It checks the rounding error behind every value, and repeats the recursion at a
// higher working precision whenever that error is too large.
func (s *Sampler) Sample(ctx context.Context, r Request, digits int) ([]*big.Float, error) {
	if err := request.Check(s.n, r.Given, r.Uniforms); err != nil {
		return nil, err
	}
	draw := request.Draw{Rows: s.n, Cols: s.m, Top: s.n, Given: r.Given, Uniforms: r.Uniforms}
	return draw.Rounded(ctx, digits, func(ctx context.Context, digits int) ([]*big.Float, error) {
		bits, closeness := ziv.Bits(digits), bigmath.Closeness(r.Given)
		return s.sampleFrom(ctx, r, bigmath.RoundAll(r.Given, bits+closeness), bits, s.firstPrec(bits, closeness, s.n-1))
	})
}

// Digits is Sample for one of the seed's draws.
func (s *Sampler) Digits(ctx context.Context, draw uint64, digits int) ([]*big.Float, error) {
	return s.Sample(ctx, Request{Draw: draw}, digits)
}

// sampleFrom completes sigma to so many bits, starting at a working precision that may be too low.
// It bounds each value's error as it goes, since a second run would double the cost, and an attempt
// that fails keeps the values that it has found.
func (s *Sampler) sampleFrom(
	ctx context.Context, r Request, sigma []*big.Float, bits, prec uint,
) ([]*big.Float, error) {
	if len(sigma) == s.n {
		return sigma, nil
	}
	zoom, _ := s.refocus(bigmath.Int(1), sigma)
	try := func(ctx context.Context, prec uint) (_ []*big.Float, missing float64, err error) {
		for refocused := true; refocused; zoom, refocused = s.refocus(zoom, sigma) {
			missing = math.Inf(1)
			sigma, err = s.extend(ctx, r, sigma, zoom, prec, bits,
				func(law *conditional, root *big.Float, converged bool) bool {
					missing = float64(bits+marginBits) - law.rootBits(root)
					return converged && missing <= 0
				})
			if !errors.Is(err, ErrBreakdown) {
				return sigma, 0, err
			}
		}
		return nil, max(missing, float64(prec)/8), nil // each attempt starts the chain again
	}
	return ziv.Raise(ctx, ziv.Formula[[]*big.Float]{Plan: s.plansFrom(prec, s.n-1), Try: try})
}

// Fill stores the singular values of one of the seed's draws in dst, correctly
// rounded to float64.
func (s *Sampler) Fill(ctx context.Context, dst []float64, draw uint64) error {
	return request.Fill(dst, s.n, func(digits int) ([]*big.Float, error) { return s.Digits(ctx, draw, digits) })
}

// SampleAt is Sample at a fixed working precision and with no check, for studies
// of precision: some or all of the digits may be wrong. It returns [ErrBreakdown]
// if rounding keeps it from finishing.
func (s *Sampler) SampleAt(ctx context.Context, r Request, prec int) ([]*big.Float, error) {
	if err := cmp.Or(limits.Precision(prec), request.Check(s.n, r.Given, r.Uniforms)); err != nil {
		return nil, err
	}
	bits := uint(prec)
	sigma := bigmath.RoundAll(r.Given, bits)
	if len(sigma) == s.n {
		return sigma, nil
	}
	if err := s.plan(bits, s.n-1).Check(); err != nil {
		return nil, err
	}
	zoom, _ := s.refocus(bigmath.Int(1), sigma)
	sigma, err := s.extend(ctx, r, sigma, zoom, bits, bits, func(law *conditional, root *big.Float, _ bool) bool {
		return root.SetPrec(bits).Cmp(law.upper) < 0
	})
	if err != nil {
		return nil, err
	}
	return sigma, nil
}

// extend appends the remaining singular values to sigma, solved to so many bits.
// If accept refuses one, it returns those before it and ErrBreakdown.
func (s *Sampler) extend(ctx context.Context, r Request, sigma []*big.Float, zoom *big.Float, prec, bits uint,
	accept func(law *conditional, root *big.Float, converged bool) bool,
) ([]*big.Float, error) {
	c, err := s.chainAt(ctx, prec, zoom, sigma, s.n-1)
	if err != nil {
		return sigma, err
	}
	defer c.release()
	for {
		law, err := c.next()
		if err != nil {
			return sigma, err
		}
		problem := inversion.Problem{
			CDF:   law.at,
			Upper: law.upper,
			U:     request.Uniform(s.key, s.n, r.Draw, r.Uniforms, len(sigma), bits),
			Power: float64(law.exponent),
		}
		root, err := inversion.Solve(ctx, problem, bits)
		if err != nil && !errors.Is(err, inversion.ErrNoisy) {
			return sigma, err
		}
		if !accept(law, root, err == nil) {
			return sigma, ErrBreakdown
		}
		sigma = append(sigma, root)
		if len(sigma) == s.n {
			return sigma, nil
		}
		if err := c.take(ctx, root); err != nil {
			return sigma, err
		}
	}
}
