package fredholm

import (
	"cmp"
	"context"
	"math/big"

	"github.com/ballsample/ballsample/fredholm/internal/sliced"
	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/base/job/parallel"
	"github.com/ballsample/ballsample/internal/base/rng"
	"github.com/ballsample/ballsample/internal/base/ziv"
	"github.com/ballsample/ballsample/internal/request"
	"github.com/ballsample/ballsample/pfaffian"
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
	n, m      int
	top       int // the number of values in a draw
	key       rng.Key
	workers   int
	spacing   spacing
	pointwise *pfaffian.Sampler
}

// New returns a sampler. Its draws are limited by their cost, not by their size.
func New(c Config) (*Sampler, error) { return NewTop(c, min(c.Rows, c.Cols)) }

// NewTop returns a sampler that stops each draw after so many of its largest values.
// A Request needs uniforms only for those values.
func NewTop(c Config, top int) (*Sampler, error) {
	pointwise, err := pfaffian.NewTop(c, top)
	if err != nil {
		return nil, err
	}
	n, m := min(c.Rows, c.Cols), max(c.Rows, c.Cols)
	return &Sampler{
		n: n, m: m, top: top, key: rng.NewKey(c.Seed, c.Name), workers: parallel.Workers(c.Workers),
		spacing: newSpacing(n, m-n+1), pointwise: pointwise,
	}, nil
}

// Sample returns the min(rows, cols) singular values of a draw, or its top ones, in decreasing order,
// each of which rounds to so many significant digits as the true value does. A true tie goes to
// the even digit. More digits refine the same draw.
func (s *Sampler) Sample(ctx context.Context, r Request, digits int) ([]*big.Float, error) {
	if err := request.Check(s.top, r.Given, r.Uniforms); err != nil {
		return nil, err
	}
	draw := request.Draw{Rows: s.n, Cols: s.m, Top: s.top, Given: r.Given, Uniforms: r.Uniforms}
	return draw.Rounded(ctx, digits, func(ctx context.Context, digits int) ([]*big.Float, error) {
		start := max(ziv.Bits(digits)+uint(s.expectedLoss(r)), sliced.Float64+1)
		return s.verified(ctx, r, digits, start, judgeDigits(digits))
	})
}

// Digits is Sample for one of the seed's draws.
func (s *Sampler) Digits(ctx context.Context, draw uint64, digits int) ([]*big.Float, error) {
	return s.Sample(ctx, Request{Draw: draw}, digits)
}

// Fill is [Sampler.FillFor] for one of the seed's draws.
func (s *Sampler) Fill(ctx context.Context, dst []float64, draw uint64) error {
	return s.FillFor(ctx, dst, Request{Draw: draw})
}

// FillFor stores the singular values of a draw in dst. Each is within [Tolerance] of the true one, and they
// are positive and strictly decreasing. It works in float64 where that is enough, which is far faster than Sample.
func (s *Sampler) FillFor(ctx context.Context, dst []float64, r Request) error {
	if len(dst) != s.top {
		return fault.Invalidf("the destination has length %d, and there are %d singular values", len(dst), s.top)
	}
	if err := request.Check(s.top, r.Given, r.Uniforms); err != nil {
		return err
	}
	const mostLoss, leastBits, digits = 52, 40, 10
	prec := uint(sliced.Float64)
	if loss := s.expectedLoss(r); loss > mostLoss { // then two runs might agree for want of any bits at all
		prec = uint(loss) + leastBits
	}
	sigma, err := s.verified(ctx, r, digits, prec, judgeFloats)
	if err != nil {
		return err
	}
	copy(dst, bigmath.Float64s(sigma))
	for i := 1; i < len(dst); i++ {
		dst[i] = min(dst[i], dst[i-1]*(1-0x1p-51)) // far enough apart to stay so when they are scaled
	}
	if dst[len(dst)-1] < 0x1p-1022 {
		return fault.Errorf("the smallest value underflows float64: ask for %v", fault.Flag("digits"))
	}
	return nil
}

// SampleAt is Sample at a fixed working precision and with no check, for studies of precision: some or all
// of the digits may be wrong. At 53 bits it is in float64. It returns [ErrBreakdown] if rounding keeps it
// from finishing.
func (s *Sampler) SampleAt(ctx context.Context, r Request, prec int) ([]*big.Float, error) {
	bits := uint(prec)
	err := cmp.Or(limits.Precision(prec), request.Check(s.top, r.Given, r.Uniforms))
	if err != nil || len(r.Given) == s.top {
		return bigmath.RoundAll(r.Given, bits), err
	}
	if err := s.plan(r, bits).Check(); err != nil {
		return nil, err
	}
	p, err := s.newProblem(ctx, r, bits)
	if err != nil {
		return nil, err
	}
	sigma, err := p.run(ctx, s.layout(0), bits, s.workers)
	for _, value := range sigma {
		value.SetPrec(bits)
	}
	return sigma, err
}
