package inversion

import (
	"context"
	"math"
)

// A Search finds the zero of an increasing function in float64, by Newton's method within a bracket.
// It works best in coordinates in which the function is nearly straight.
type Search struct {
	// Miss returns the function and its derivative. Either may be infinite, or mere noise, far from the zero.
	Miss      func(x float64) (miss, slope float64, err error)
	Low, High float64 // may be infinite
	Tolerance float64 // of the miss
	// Reach, if not nil, bounds the step from x, for a function whose far points are costly.
	Reach func(x, slope float64) float64
	// Bend saves about a step, by fitting a cubic to the last two points. It changes the last bits of the result.
	Bend bool
}

// From returns the point one step after the first that is within the tolerance, or that with Bend is as good
// together with the one before it. If there is none, it returns its best estimate and [ErrNoisy].
func (s Search) From(ctx context.Context, x float64) (float64, error) {
	const mostSteps, narrowest = 200, 1e-14
	low, high, stride := s.Low, s.High, 4.0
	var before point
	for range mostSteps {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		x = min(max(x, low), high)
		miss, slope, err := s.Miss(x)
		if err != nil {
			return 0, err
		}
		if miss < 0 {
			low = x
		} else {
			high = x
		}
		latest := point{x, miss, slope}
		next, doubt := latest.step(before)
		if doubt < s.Tolerance && math.Abs(next-x) < 1 {
			return next, nil
		}
		if s.Bend {
			before = latest
		}
		if high-low < narrowest {
			return x, ErrNoisy
		}
		if s.Reach != nil {
			reach := s.Reach(x, slope)
			next = min(max(next, x-reach), x+reach)
		}
		if !(next > low && next < high) {
			next = min(max((low+high)/2, x-stride), x+stride)
			stride *= 2
		}
		x = next
	}
	return min(max(x, low), high), ErrNoisy
}

// A point holds the function and its derivative at one x.
type point struct{ x, miss, slope float64 }

// step returns Newton's step from p, bent by the cubic that also fits the point before, if that bends it little.
// The error of the result goes as the square of doubt.
func (p point) step(before point) (next, doubt float64) {
	newton := -p.miss / p.slope
	// These are the divided differences of x as a function of the miss, at the nodes p, p, before, before.
	width := before.miss - p.miss
	chord := (before.x - p.x) / width
	second := (chord - 1/p.slope) / width
	third := ((1/before.slope-chord)/width - second) / width
	bend := p.miss * p.miss * (second - third*before.miss)
	if math.Abs(p.miss) < math.Abs(before.miss)/2 && math.Abs(bend) < math.Abs(newton)/4 {
		return p.x + newton + bend, math.Abs(p.miss) * min(1, math.Abs(before.miss))
	}
	return p.x + newton, math.Abs(p.miss)
}
