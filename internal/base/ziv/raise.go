// Package ziv owns the promise that every digit is right. It follows A. Ziv's strategy, as MPFR does:
// compute, verify, raise the precision, settle a tie, or fail with the cause.
//
// A method supplies a [Formula], whose results [Raise] makes good to [Bits] bits. That fixes the digits
// asked for unless a value is close to a tie, which [Round] then settles.
package ziv

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/base/job/progress"
)

// GuardBits are solved for beyond the digits asked. Relative errors in earlier values of a draw
// pass to later ones without growing, so they at most add up.
const GuardBits = 32

// Bits returns how many bits to solve for, for a result of so many digits.
func Bits(digits int) uint { return bigmath.Bits(digits) + GuardBits }

// ErrImprecise reports that the working precision was too low to finish.
var ErrImprecise = errors.New("the recursion broke down at this working precision")

// A Plan is the working precision of an attempt, and what the attempt would cost.
type Plan struct {
	Prec  uint
	Bytes float64
	// Nanos is 0 for a job that is limited by its size instead. Cause and Advice explain a refusal.
	Nanos         float64
	Cause, Advice string
}

// Check refuses a plan that is over a limit.
func (p Plan) Check() error {
	if p.Prec > limits.WorkingBits {
		return limits.ErrWorkingBits
	}
	if err := limits.Time(p.Nanos, p.Cause, p.Advice); err != nil {
		return err
	}
	return limits.Memory(p.Bytes)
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
	const leastRaise = 32
	for more := uint(0); ctx.Err() == nil; ctx = progress.Scale(ctx, 0) {
		plan := f.Plan(more)
		if times, ok := ctx.Value(timesKey{}).(int); ok && times > 1 {
			plan.Nanos *= float64(times)
			plan.Cause = fmt.Sprintf("%s, and there are %d points", plan.Cause, times)
		}
		if err := plan.Check(); err != nil {
			return none, err
		}
		result, missing, err := f.Try(ctx, plan.Prec)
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

// Missing compares non-zero values that were computed at two precisions, and returns by how many bits
// the worst pair falls short of sharing so many.
func Missing(coarse, fine []*big.Float, bits uint) float64 {
	const noiseBits = 24 // agreement in fewer says nothing of how many were lost
	missing := math.Inf(-1)
	for i, value := range fine {
		shared := bigmath.SharedBits(coarse[i], value)
		if value.Sign() == 0 || shared < min(noiseBits, float64(bits)) { // a zero is what total cancellation leaves
			return math.Inf(1)
		}
		missing = max(missing, float64(bits)-shared)
	}
	return missing
}
