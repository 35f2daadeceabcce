package proof

import (
	"context"
	"errors"
	"math"

	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// An enclosure holds some true numbers in intervals, and narrows them for as long as a comparison needs it.
type enclosure struct {
	compute func(ctx context.Context, prec uint) ([]interval, error)
	plan    func(prec uint) ziv.Plan
	prec    uint // to start with
	// tie, if not nil, is asked when the interval of a number less a bound holds 0.
	// It returns the sign of the true difference, or ziv.ErrUndecided.
	tie func(ctx context.Context, index int, b bound, difference interval) (int, error)

	intervals []interval // at prec, once they are computed
}

// side compares one of the numbers with a bound, and raises the precision until that is decided.
func (e *enclosure) side(ctx context.Context, index int) side {
	return func(b bound) (int, error) {
		try := func(ctx context.Context, prec uint) (sign int, missing float64, err error) {
			if e.intervals == nil || prec > e.prec {
				intervals, err := e.compute(ctx, prec)
				if err != nil {
					return 0, 0, err
				}
				e.intervals, e.prec = intervals, prec
			}
			difference := e.intervals[index].minus(b.enclosed(prec))
			if sign = difference.sign(); sign != 0 {
				return sign, 0, nil
			}
			if e.tie != nil && !difference.unknown() {
				if sign, err = e.tie(ctx, index, b, difference); !errors.Is(err, ziv.ErrUndecided) {
					return sign, 0, err
				}
			}
			return 0, float64(prec) / 4, nil
		}
		sign, err := ziv.Raise(ctx, ziv.Formula[int]{Plan: ziv.From(e.prec, e.plan), Try: try})
		if errors.Is(err, limits.ErrWorkingBits) {
			err = fault.Invalidf("the proof is out of reach, since %w: do without it", err)
		}
		return sign, err
	}
}

// looksLikeATie reports whether a number and a bound share far more bits than the bound was written with.
// Exact fractions are then worth their price.
func looksLikeATie(b bound, difference interval) bool {
	const closerLook = 100                           // bits
	magnitude := float64(b.exponent) * math.Log2(10) // log₂ of the unit of the bound's last digit
	return difference.within(int64(magnitude) - closerLook)
}
