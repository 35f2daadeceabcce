// Package ziv owns the promise that every digit is right. It follows A. Ziv's strategy, as MPFR does:
// compute, verify, raise the precision, settle a tie, or fail with the cause.
//
// A method supplies a [Formula], whose results [Raise] makes good to [Bits] bits. That fixes the digits
// asked for unless a value is close to a tie, which [Round] or [Float64s] then settles. [Twice] verifies a
// formula by a second run, and a [Reference] counts the digits that an unchecked run got right.
package ziv

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// GuardBits are solved for beyond the digits asked. Relative errors in earlier values of a draw
// pass to later ones without growing, so they at most add up.
const GuardBits = 32

// Bits returns how many bits to solve for, for a result of so many digits.
func Bits(digits int) uint { return bigmath.Bits(digits) + GuardBits }

// ErrImprecise reports that the working precision was too low to finish.
var ErrImprecise = errors.New("the recursion broke down at this working precision")

// A Plan is the working precision of an attempt, and what the attempt would cost on one core.
type Plan struct {
	Prec          uint
	Nanos, Bytes  float64
	Cause, Advice string // for a refusal of its time; there may be no advice
}

// Check refuses a plan that is over a limit.
func (p Plan) Check(ctx context.Context) error {
	return p.Run(ctx, func(context.Context) error { return nil })
}

// Run makes the attempt, unless it is over a limit.
func (p Plan) Run(ctx context.Context, attempt func(ctx context.Context) error) error {
	if p.Prec > limits.WorkingBits {
		return limits.ErrWorkingBits
	}
	if times, ok := ctx.Value(timesKey{}).(int); ok && times > 1 {
		p.Nanos *= float64(times)
		p.Cause = fmt.Sprintf("%s, and there are %d points", p.Cause, times)
	}
	if err := limits.Time(ctx, p.Nanos, p.Bytes, p.Cause); err != nil {
		if p.Advice == "" {
			return err
		}
		return limits.Advise(err, fault.Textf("%s", p.Advice))
	}
	return limits.WithMemory(ctx, p.Bytes, attempt)
}

// A Formula computes a result at any working precision.
type Formula[T any] struct {
	// Plan chooses the next attempt, from the method's estimate of the bits that it loses.
	// After a failure, more is how many bits to add to that estimate.
	Plan func(more uint) Plan
	// Try makes an attempt, and says by how many bits it fell short of its goal, if any.
	// It returns ErrImprecise if it cannot tell.
	Try func(ctx context.Context, prec uint) (result T, missing float64, err error)
}

// Raise raises the precision until the formula vouches for its result, or a limit is reached.
// Only the first attempt counts as progress.
func Raise[T any](ctx context.Context, f Formula[T]) (none T, _ error) {
	const leastRaise = 32 // bits: an attempt with fewer more would cost as much, and likely fail too
	for more := uint(0); ctx.Err() == nil; ctx = progress.Scale(ctx, 0) {
		var result T
		var missing float64
		plan := f.Plan(more)
		err := plan.Run(ctx, func(ctx context.Context) (err error) {
			result, missing, err = f.Try(ctx, plan.Prec)
			return err
		})
		switch {
		case errors.Is(err, ErrImprecise) || err == nil && math.IsNaN(missing):
			missing = math.Inf(1)
		case err != nil:
			return none, err
		case missing <= 0:
			return result, nil
		}
		// Later steps of a computation tend to lose more than the one that failed.
		more = uint(max(leastRaise, min(2*missing, float64(plan.Prec))))
	}
	return none, ctx.Err()
}

type timesKey struct{}

// Repeated returns a context for a job of so many points, so that the limit on time counts them all.
func Repeated(ctx context.Context, times int) context.Context {
	return context.WithValue(ctx, timesKey{}, times)
}

// From returns a [Formula.Plan] that starts at prec. cost says what a precision takes.
func From(prec uint, cost func(prec uint) Plan) func(more uint) Plan {
	return func(more uint) Plan {
		prec += more
		return cost(prec)
	}
}
