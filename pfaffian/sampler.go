package pfaffian

import (
	"cmp"
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/spectrum"
	"github.com/ballsample/ballsample/zrecursion"
)

// MaxRank is the largest min(rows, cols) of which this package draws all the values.
// Package fredholm makes the same draws at any size.
const MaxRank = 256

// ErrBreakdown reports that a fixed working precision was too low to finish a draw.
var ErrBreakdown = zrecursion.ErrBreakdown

// A Request selects one draw.
type Request = zrecursion.Request

// Config describes a sampler.
type Config struct {
	Rows, Cols int // either may be the larger
	Seed       uint64
	Name       string // optional: each name has its own independent draws
	Workers    int    // 0 means all cores; never changes a result
}

// A Sampler draws singular values. It is safe for concurrent use.
type Sampler struct {
	supplier
	driver *spectrum.Driver
}

type supplier = spectrum.Supplier[pointwise]

var _ = spectrum.OpenerOf(Sampler{}.supplier) // which is how the layers above reach the form

// New returns a sampler.
func New(c Config) (*Sampler, error) { return newSampler(c, 0) }

// NewTop returns a sampler that stops each draw after so many of its largest values. They are limited
// by their cost, not by [MaxRank]. A Request needs uniforms only for those values.
func NewTop(c Config, top int) (*Sampler, error) {
	if err := cmp.Or(limits.Size(c.Rows, c.Cols), spectrum.CheckTop(min(c.Rows, c.Cols), top)); err != nil {
		return nil, err
	}
	return newSampler(c, top)
}

func newSampler(c Config, top int) (*Sampler, error) {
	r := spectrum.Request{Rows: c.Rows, Cols: c.Cols, Seed: c.Seed, Name: c.Name, Workers: c.Workers, Top: top}
	driver, err := spectrum.New(r, []spectrum.Opener{pointwise{}.Open})
	if err != nil {
		return nil, err
	}
	return &Sampler{driver: driver}, nil
}

// Sample returns the min(rows, cols) singular values of a draw, or its top ones, in decreasing order,
// each of which rounds to so many significant digits as the true value does. A true tie goes to
// the even digit. More digits refine the same draw.
//
// It chooses the form and the precision for each value, and finds the value at one
// precision and again at a higher one. It raises both until they agree.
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

// SampleAt is Sample at a fixed working precision and with no check, for studies of
// precision: some or all of the digits may be wrong. Each value takes the form that is
// expected to lose less. It returns [ErrBreakdown] if rounding keeps it from finishing.
func (s *Sampler) SampleAt(ctx context.Context, r Request, prec int) ([]*big.Float, error) {
	return s.driver.With(r.Given, r.Uniforms).Unchecked(ctx, r.Draw, prec)
}
