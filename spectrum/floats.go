package spectrum

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// ErrUnderflow reports a draw that has been stored, but whose smallest value is too small for a float64.
var ErrUnderflow = errors.New("the smallest value underflows float64")

// float64Bits are solved for on the way to a float64.
var float64Bits = ziv.Bits(bigmath.Float64Digits)

// Fill stores one of the seed's draws in dst, which has a place for each value. By zrecursion and pfaffian each is the
// nearest float64. By fredholm it is within 1e-9 of the radius of the true value, and by jacobi it has about 13 digits.
func (s *Sampler) Fill(ctx context.Context, dst []float64, draw uint64) error {
	return s.Floats(ctx, dst, Request{Draw: draw}, Accuracy{})
}

// Floats is [Sampler.Fill] for any request. If the accuracy asks for digits, each value is the nearest float64,
// by any method. If it fixes the precision, the values are those of [Sampler.SampleAt].
func (s *Sampler) Floats(ctx context.Context, dst []float64, r Request, a Accuracy) error {
	draw, goal, err := s.resolve(r, a)
	if err != nil {
		return err
	}
	if err := limits.Radius(s.scale, 64); err != nil {
		return err
	}
	if len(dst) != draw.Top {
		return fault.Invalidf("the destination has length %d, and there are %d singular values", len(dst), draw.Top)
	}
	switch goal.Mode {
	case Filling:
		err = s.fillQuickly(ctx, draw, dst)
	case Solving:
		var sigma []float64
		sigma, err = ziv.Float64s(ctx, s.solver(draw), s.tieSide(draw))
		copy(dst, sigma)
	case Unchecked:
		var sigma []*big.Float
		sigma, err = s.SampleAt(ctx, r, a.Prec)
		copy(dst, bigmath.Float64s(sigma))
	}
	smallest := dst[len(dst)-1]
	if draw.Gap {
		smallest = dst[0]
		if len(draw.Given) > 0 && draw.Given[0].Cmp(one) == 0 { // whose gap is truly 0
			smallest = slices.Min(append([]float64{s.scale}, dst[1:]...))
		}
	}
	const smallestNormal = 0x1p-1022
	if err == nil && smallest < smallestNormal {
		return fmt.Errorf("draw %d: %w", r.Draw, ErrUnderflow)
	}
	return err
}

func (s *Sampler) fillQuickly(ctx context.Context, draw Draw, dst []float64) (err error) {
	own := &s.forms[0]
	switch {
	case len(draw.Given) == draw.Top:
		copy(dst, bigmath.Float64s(draw.Leading(float64Bits)))
	case !own.Recursion: // there is no choice, and the draw may take less time than its estimate would
		err = own.Fill(ctx, draw, dst)
	default:
		err = s.byFastest(ctx, draw, Goal{Mode: Filling}, func(ctx context.Context, f *Form) error {
			if f.Fill != nil {
				return f.Fill(ctx, draw, dst)
			}
			sigma, err := f.Solve(ctx, draw, float64Bits)
			copy(dst, bigmath.Float64s(sigma))
			return err
		})
	}
	// The recursion's float64s are promised to fall strictly, so that they can be given back to it.
	for i := 1; i < len(dst) && own.Recursion; i++ {
		dst[i] = min(dst[i], dst[i-1]*(1-0x1p-51)) // far enough apart to stay so when they are scaled
	}
	if s.scale != 1 {
		floats.Scale(s.scale, dst)
	}
	return err
}
