package pfaffian

import (
	"cmp"
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/base/job/parallel"
	"github.com/ballsample/ballsample/internal/base/job/progress"
	"github.com/ballsample/ballsample/internal/base/rng"
	"github.com/ballsample/ballsample/internal/base/ziv"
	"github.com/ballsample/ballsample/internal/request"
	"github.com/ballsample/ballsample/zrecursion"
)

// MaxRank is the largest min(rows, cols) of which this package draws all the values.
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
	n, m    int
	top     int // the number of values in a draw
	key     rng.Key
	workers int
}

// New returns a sampler.
func New(c Config) (*Sampler, error) {
	s, err := NewTop(c, min(c.Rows, c.Cols))
	if err == nil && s.n > MaxRank {
		return nil, fault.Invalidf("size %d×%d is over pfaffian's limit of %d for the smaller side: "+
			"use fredholm for the same draws, or use the jacobi method, which is faster", c.Rows, c.Cols, MaxRank)
	}
	return s, err
}

// NewTop returns a sampler that stops each draw after so many of its largest values. They are limited
// by their cost, not by [MaxRank]. A Request needs uniforms only for those values.
func NewTop(c Config, top int) (*Sampler, error) {
	n, m := min(c.Rows, c.Cols), max(c.Rows, c.Cols)
	err := cmp.Or(limits.Size(c.Rows, c.Cols), limits.Workers(c.Workers), limits.Name(c.Name), request.CheckTop(n, top))
	if err != nil {
		return nil, err
	}
	return &Sampler{n, m, top, rng.NewKey(c.Seed, c.Name), parallel.Workers(c.Workers)}, nil
}

// Sample returns the min(rows, cols) singular values of a draw, or its top ones, in decreasing order,
// each of which rounds to so many significant digits as the true value does. A true tie goes to
// the even digit. More digits refine the same draw.
//
// It chooses the form and the precision for each value, and finds the value at one
// precision and again at a higher one. It raises both until they agree.
func (s *Sampler) Sample(ctx context.Context, r Request, digits int) ([]*big.Float, error) {
	if err := request.Check(s.top, r.Given, r.Uniforms); err != nil {
		return nil, err
	}
	draw := request.Draw{Rows: s.n, Cols: s.m, Top: s.top, Given: r.Given, Uniforms: r.Uniforms}
	return draw.Rounded(ctx, digits, func(ctx context.Context, digits int) ([]*big.Float, error) {
		bits := ziv.Bits(digits)
		return s.draw(ctx, r, bigmath.RoundAll(r.Given, bits+bigmath.Closeness(r.Given)), bits, (*drawing).verified)
	})
}

// Digits is Sample for one of the seed's draws.
func (s *Sampler) Digits(ctx context.Context, draw uint64, digits int) ([]*big.Float, error) {
	return s.Sample(ctx, Request{Draw: draw}, digits)
}

// Fill stores the singular values of one of the seed's draws in dst, correctly
// rounded to float64.
func (s *Sampler) Fill(ctx context.Context, dst []float64, draw uint64) error {
	return request.Fill(dst, s.top, func(digits int) ([]*big.Float, error) { return s.Digits(ctx, draw, digits) })
}

// SampleAt is Sample at a fixed working precision and with no check, for studies of
// precision: some or all of the digits may be wrong. Each value takes the form that is
// expected to lose less. It returns [ErrBreakdown] if rounding keeps it from finishing.
func (s *Sampler) SampleAt(ctx context.Context, r Request, prec int) ([]*big.Float, error) {
	if err := cmp.Or(limits.Precision(prec), request.Check(s.top, r.Given, r.Uniforms)); err != nil {
		return nil, err
	}
	return s.draw(ctx, r, bigmath.RoundAll(r.Given, uint(prec)), uint(prec), (*drawing).unchecked)
}

// draw completes the given values, finding each new one by next.
func (s *Sampler) draw(ctx context.Context, r Request, given []*big.Float, bits uint,
	next func(d *drawing, ctx context.Context, u *big.Float) (*big.Float, error),
) ([]*big.Float, error) {
	if err := s.affordDraw(len(given), bits); err != nil {
		return nil, err
	}
	d := s.newDrawing(given, bits)
	for len(d.sigma) < s.top {
		u := request.Uniform(s.key, s.top, r.Draw, r.Uniforms, len(d.sigma), bits)
		value, err := next(d, ctx, u)
		if err != nil {
			return nil, err
		}
		d.fitHyperbola(u, value)
		progress.Add(ctx, d.shareOfWork())
		d.take(value)
	}
	return d.sigma, nil
}
