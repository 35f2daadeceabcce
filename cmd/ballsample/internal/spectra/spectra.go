// Package spectra runs jobs that draw singular values: it picks the method, and makes
// batches on all workers.
package spectra

import (
	"cmp"
	"context"
	"errors"
	"math/big"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/base/job/parallel"
	"github.com/ballsample/ballsample/internal/base/ziv"
	"github.com/ballsample/ballsample/internal/engine/method"
	"github.com/ballsample/ballsample/internal/request"
)

// A Job describes a run of draws. Its errors name the command's flags, which are also
// the Python client's keywords.
type Job struct {
	Rows, Cols int
	Complex    bool
	Method     string // chosen from the other fields if empty
	Radius     *big.Rat
	Name       string
	First      uint64
	Count      int
	Workers    int
	Top        int // if not 0, a draw has only so many of its largest values
	// Digits asks for correct digits. Prec instead fixes the working precision.
	Digits, Prec    int
	Given, Uniforms []*big.Rat // Given is on the ball of this radius
}

// A Run is a job that has been checked.
type Run struct {
	Method *method.Method
	job    Job
}

// Prepare picks the method, and refuses settings that contradict each other.
func (j Job) Prepare() (*Run, error) {
	if j.Method == "" && len(j.Uniforms)+len(j.Given) > 0 {
		j.Method = method.ForGiven(cmp.Or(j.Top, min(j.Rows, j.Cols)), j.Prec > 0)
	}
	m, err := method.Find(method.Sigma, j.Method)
	err = cmp.Or(err, limits.Size(j.Rows, j.Cols), limits.Draws(j.First, j.Count), limits.Workers(j.Workers),
		limits.Name(j.Name))
	if err != nil {
		return nil, err
	}
	switch {
	case j.Digits != 0 && limits.Accuracy(j.Digits) != nil:
		err = limits.Accuracy(j.Digits)
	case j.Prec != 0 && limits.Precision(j.Prec) != nil:
		err = limits.Precision(j.Prec)
	case j.Digits > 0 && j.Prec > 0:
		err = fault.Invalidf("give %v or %v, not both",
			fault.Flag("digits"), fault.Flag("prec"))
	case j.Complex && len(j.Uniforms)+len(j.Given) > 0:
		err = fault.Invalidf("%v and %v are real only: for the complex ball use jacobi, which takes neither",
			fault.Flag("given"), fault.Flag("uniforms"))
	case len(j.Given) > 0 && !m.Given, len(j.Uniforms) > 0 && !m.Uniforms:
		able := method.Names(method.Sigma, func(m *method.Method) bool { return m.Given })
		err = fault.Invalidf("%v and %v need the %s method, not %s",
			fault.Flag("given"), fault.Flag("uniforms"), fault.OneOf(able), m.Name)
	case len(j.Uniforms) > 0 && (j.Count > 1 || j.First > 0):
		err = fault.Invalidf("%v fixes a single draw, so %v and %v do not apply",
			fault.Flag("uniforms"), fault.Flag("count"), fault.Flag("first"))
	case j.Digits > 0 && !m.Digits:
		err = fault.Invalidf("the %s method works on a grid and has no correct digits to offer: use %v, "+
			"or another method", m.Name, fault.Flag("prec"))
	default:
		err = cmp.Or(m.CheckField(method.Sigma, j.Complex), j.settleTop())
	}
	return &Run{m, j}, err
}

// settleTop checks the given values and the uniforms against Top. The uniforms of the whole draw
// are welcome too, and it drops those that are not needed.
func (j *Job) settleTop() error {
	if j.Top == 0 {
		return nil
	}
	n := min(j.Rows, j.Cols)
	if err := request.CheckTop(n, j.Top); err != nil {
		return err
	}
	if len(j.Given) > j.Top {
		return fault.Invalidf("%d values are given, and %v asks for only %d", len(j.Given), fault.Flag("top"), j.Top)
	}
	given := request.OnUnitBall(j.Given, j.Radius)
	err := request.Check(j.Top, given, j.Uniforms)
	if err != nil && request.Check(n, given, j.Uniforms) == nil {
		j.Uniforms = j.Uniforms[:len(j.Uniforms)-(n-j.Top)]
		return nil
	}
	return err
}

// Rank returns the number of values in a draw.
func (r *Run) Rank() int { return cmp.Or(r.job.Top, min(r.job.Rows, r.job.Cols)) }

// Random reports whether the draws depend on a seed.
func (r *Run) Random() bool { return len(r.job.Uniforms) == 0 && len(r.job.Given) < r.Rank() }

// Decimal reports whether the job asks for digits, and so for [Run.Decimals].
func (r *Run) Decimal() bool { return r.Method.Digits && r.job.Digits+r.job.Prec > 0 }

// Floats passes the draws to emit as float64s, in order, some at a time.
func (r *Run) Floats(ctx context.Context, seed uint64, emit func([]float64) error) error {
	radius, _ := r.job.Radius.Float64()
	if err := limits.Radius(radius, 64); err != nil {
		return err
	}
	return stream(ctx, r, seed, func(ctx context.Context, s *method.Scaled, dst []float64, draw uint64) error {
		fill := s.Fill
		if r.job.Digits > 0 {
			fill = s.FillRounded
		}
		if err := fill(ctx, dst, draw); err != nil {
			return err
		}
		const smallestNormal = 0x1p-1022
		if dst[len(dst)-1] < smallestNormal {
			return fault.Errorf("draw %d: the smallest value underflows float64: ask for %v, in csv or jsonl",
				draw, fault.Flag("digits"))
		}
		return nil
	}, emit)
}

// Decimals is Floats for a job that asks for digits. Every digit is correct.
func (r *Run) Decimals(ctx context.Context, seed uint64, emit func([]string) error) error {
	return stream(ctx, r, seed, func(ctx context.Context, s *method.Scaled, dst []string, draw uint64) error {
		sigma, digits, err := r.correctDigits(ctx, s, draw)
		for i, x := range sigma {
			dst[i] = bigmath.Text(x, digits)
		}
		return err
	}, emit)
}

// correctDigits returns a draw, and how many of its digits are right.
func (r *Run) correctDigits(ctx context.Context, s *method.Scaled, draw uint64) ([]*big.Float, int, error) {
	if r.job.Prec == 0 {
		sigma, err := s.Digits(ctx, draw, r.job.Digits)
		return sigma, r.job.Digits, err
	}
	sigma, digits, err := s.At(ctx, draw, r.job.Prec)
	if errors.Is(err, ziv.ErrImprecise) || errors.Is(err, method.ErrNoDigit) {
		err = fault.Errorf("draw %d at %d bits: %w: raise %v, or use %v",
			draw, r.job.Prec, err, fault.Flag("prec"), fault.Flag("digits"))
	}
	return sigma, digits, err
}

// stream fills batches of draws in parallel, and emits them in order.
func stream[T any](
	ctx context.Context, r *Run, seed uint64, fill func(context.Context, *method.Scaled, []T, uint64) error,
	emit func([]T) error,
) error {
	j := r.job
	c := method.Config{
		Rows: j.Rows, Cols: j.Cols, Complex: j.Complex, Seed: seed, Name: j.Name, Workers: parallel.Workers(j.Workers),
		Given: request.OnUnitBall(j.Given, j.Radius), Uniforms: j.Uniforms, Prec: j.Prec, Top: j.Top,
	}
	probe, err := r.Method.OpenScaled(c, j.Radius)
	if err != nil {
		return err
	}
	cost := probe.Cost()
	if length := float64(max(j.Digits, j.Prec/3)); length > 0 {
		const bigFloatSlowdown = 300
		cost.Nanos *= bigFloatSlowdown * (1 + length*length/1e4)
		cost.Bytes *= 1 + length/100
	}
	plan := parallel.NewPlan(j.Count, c.Workers, cost.Nanos, cost.Bytes)
	c.Workers = plan.Inner
	lanes := make([]*method.Scaled, plan.Lanes)
	buffers := make([][]T, plan.Lanes)
	for lane := range lanes {
		if lanes[lane], err = r.Method.OpenScaled(c, j.Radius); err != nil {
			return err
		}
		buffers[lane] = make([]T, plan.Batch*r.Rank())
	}
	return parallel.Stream(ctx, plan, j.First, buffers,
		func(ctx context.Context, lane int, dst []T, draw uint64) error {
			return fill(ctx, lanes[lane], dst, draw)
		}, emit)
}
