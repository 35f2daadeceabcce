package jobs

import (
	"context"
	"slices"

	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/engine/method"
	"github.com/ballsample/ballsample/internal/spectrum"
	"github.com/ballsample/ballsample/study"
	"github.com/ballsample/ballsample/zrecursion"
)

// Precision asks how many digits of one draw are right at each of some working precisions.
type Precision struct {
	Draws
	Inputs
	Bits []int // nil for the method's own
}

// A Study is a Precision that is ready to be run.
type Study struct {
	*Run
	Method string
	bits   []int
	driver *spectrum.Driver
}

// Open checks the request, as it would that of sigma at the highest of the precisions.
func (q Precision) Open(ctx context.Context, seed func() uint64) (*Study, error) {
	run, err := q.read(method.Precision, q.Inputs, spectrum.Request{})
	if err != nil {
		return nil, err
	}
	if run.Len() > 1 {
		return nil, fault.Invalidf("precision studies one draw, and %v has %d rows", fault.Flag("uniforms"), run.Len())
	}
	s := &Study{Run: run, Method: run.method.Name, bits: q.Bits}
	if s.bits == nil {
		const leftBits = 128 // after the loss, at the last precision
		habits := run.method.Habits
		s.bits = slices.Clone(habits.Bits)
		for slices.Max(s.bits) < int(habits.Loss(float64(run.request.Rank())))+leftBits {
			s.bits = append(s.bits, 2*slices.Max(s.bits))
		}
	}
	if run.request.Random() {
		run.request.Seed = seed()
	}
	run.request.Prec = slices.Max(s.bits)
	s.driver, _, err = run.open(ctx)
	return s, err
}

// Rows runs the study.
func (s *Study) Rows(ctx context.Context) ([]study.PrecisionRow, error) {
	draw := zrecursion.Request{Draw: s.first, Given: s.request.Given}
	if s.request.Uniforms != nil {
		draw.Uniforms = s.request.Uniforms(0)
	}
	return study.PrecisionOf(ctx, method.Recursion{Driver: s.driver}, draw, s.bits)
}
