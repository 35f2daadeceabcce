package zrecursion

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/spectrum"
)

// MaxRank is the largest min(rows, cols) that this package takes. Packages pfaffian and fredholm make the
// same draws at larger sizes.
const MaxRank = 100

// ErrBreakdown reports that a fixed working precision was too low to finish a draw.
var ErrBreakdown = ziv.ErrImprecise

// Config describes a sampler.
type Config struct {
	Rows, Cols int // either may be the larger
	Seed       uint64
	Name       string // optional: each name has its own independent draws
	Workers    int    // 0 means all cores; never changes a result
}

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

// A Sampler draws singular values and computes their conditional laws. It is safe
// for concurrent use.
type Sampler struct {
	supplier
	driver    *spectrum.Driver
	recursion *recursion
}

type supplier = spectrum.Supplier[polynomial]

var _ = spectrum.OpenerOf(Sampler{}.supplier) // which is how the layers above reach the form

// New returns a sampler.
func New(c Config) (_ *Sampler, err error) {
	s := new(Sampler)
	open := func(r *spectrum.Request) (spectrum.Form, error) {
		s.recursion = newRecursion(r)
		return s.recursion.form(), nil
	}
	r := spectrum.Request{Rows: c.Rows, Cols: c.Cols, Seed: c.Seed, Name: c.Name, Workers: c.Workers}
	if s.driver, err = spectrum.New(r, []spectrum.Opener{open}); err != nil {
		return nil, err
	}
	return s, nil
}

// Sample returns the min(rows, cols) singular values of a draw in decreasing order,
// each of which rounds to so many significant digits as the true value does. A true tie goes to
// the even digit. More digits refine the same draw.
//
// It checks the rounding error behind every value, and repeats the recursion at a
// higher working precision whenever that error is too large.
func (s *Sampler) Sample(ctx context.Context, r Request, digits int) ([]*big.Float, error) {
	return s.driver.With(r.Given, r.Uniforms).Digits(ctx, r.Draw, digits)
}

// Digits is Sample for one of the seed's draws.
func (s *Sampler) Digits(ctx context.Context, draw uint64, digits int) ([]*big.Float, error) {
	return s.driver.Digits(ctx, draw, digits)
}

// Fill stores the singular values of one of the seed's draws in dst. Each is the float64 that is nearest
// to the true value.
func (s *Sampler) Fill(ctx context.Context, dst []float64, draw uint64) error {
	return s.driver.Fill(ctx, dst, draw)
}

// SampleAt is Sample at a fixed working precision and with no check, for studies
// of precision: some or all of the digits may be wrong. It returns [ErrBreakdown]
// if rounding keeps it from finishing.
func (s *Sampler) SampleAt(ctx context.Context, r Request, prec int) ([]*big.Float, error) {
	return s.driver.With(r.Given, r.Uniforms).Unchecked(ctx, r.Draw, prec)
}
