package fredholm

import (
	"cmp"
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/pfaffian"
	"github.com/ballsample/ballsample/spectrum"
	"github.com/ballsample/ballsample/zrecursion"
)

// Tolerance bounds the error of each value that [Sampler.Fill] gives.
const Tolerance = 1e-9

// ErrBreakdown reports that a fixed working precision was too low to finish a draw.
var ErrBreakdown = zrecursion.ErrBreakdown

// A Request selects one draw.
type Request = zrecursion.Request

// Config describes a sampler.
type Config = pfaffian.Config

// A Sampler draws singular values. It is safe for concurrent use.
type Sampler struct {
	supplier
	driver *spectrum.Driver
}

type supplier = spectrum.Supplier[orthonormal]

var _ = spectrum.OpenerOf(Sampler{}.supplier) // which is how the layers above reach the form

// New returns a sampler. Its draws are limited by their cost, not by their size.
func New(c Config) (*Sampler, error) { return NewTop(c, min(c.Rows, c.Cols)) }

// NewTop returns a sampler that stops each draw after so many of its largest values.
// A Request needs uniforms only for those values.
func NewTop(c Config, top int) (*Sampler, error) {
	return newSampler(c, top, orthonormal{}.Open, spectrum.OpenerOf(new(pfaffian.Sampler)))
}

func newSampler(c Config, top int, forms ...spectrum.Opener) (*Sampler, error) {
	if err := cmp.Or(limits.Size(c.Rows, c.Cols), spectrum.CheckTop(min(c.Rows, c.Cols), top)); err != nil {
		return nil, err
	}
	r := spectrum.Request{Rows: c.Rows, Cols: c.Cols, Seed: c.Seed, Name: c.Name, Workers: c.Workers, Top: top}
	driver, err := spectrum.New(r, forms)
	if err != nil {
		return nil, err
	}
	return &Sampler{driver: driver}, nil
}

// Sample returns the min(rows, cols) singular values of a draw, or its top ones, in decreasing order,
// each of which rounds to so many significant digits as the true value does. A true tie goes to
// the even digit. More digits refine the same draw.
func (s *Sampler) Sample(ctx context.Context, r Request, digits int) ([]*big.Float, error) {
	return s.driver.With(r.Given, r.Uniforms).Digits(ctx, r.Draw, digits)
}

// Digits is Sample for one of the seed's draws.
func (s *Sampler) Digits(ctx context.Context, draw uint64, digits int) ([]*big.Float, error) {
	return s.driver.Digits(ctx, draw, digits)
}

// Fill is [Sampler.FillFor] for one of the seed's draws. Each value is within [Tolerance] of the true one.
func (s *Sampler) Fill(ctx context.Context, dst []float64, draw uint64) error {
	return s.driver.Fill(ctx, dst, draw)
}

// FillFor stores the singular values of a draw in dst. Each is within [Tolerance] of the true one, and they
// are positive and strictly decreasing. It works in float64 where that is enough, which is far faster than Sample.
func (s *Sampler) FillFor(ctx context.Context, dst []float64, r Request) error {
	return s.driver.With(r.Given, r.Uniforms).Fill(ctx, dst, r.Draw)
}

// SampleAt is Sample at a fixed working precision and with no check, for studies of precision: some or all
// of the digits may be wrong. It always runs this package's own form, and at 53 bits it is in float64.
// It returns [ErrBreakdown] if rounding keeps it from finishing.
func (s *Sampler) SampleAt(ctx context.Context, r Request, prec int) ([]*big.Float, error) {
	return s.driver.With(r.Given, r.Uniforms).Unchecked(ctx, r.Draw, prec)
}
