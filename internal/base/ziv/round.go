package ziv

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/big"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/base/job/progress"
)

// guardDigits more digits than those asked for are right in every value that is good to [Bits].
const guardDigits = 6

// ErrUndecided reports that a [Side] cannot tell, or not yet.
var ErrUndecided = errors.New("its exact value is out of reach")

// A Tie is a value that is too close to the midpoint of two roundings for its digits to decide.
type Tie struct {
	Values   []*big.Float // all that were computed with it
	Index    int
	Verified int // the digits that they are good to
	Midpoint *big.Rat
}

// A Side returns the sign of the true magnitude of a value less the midpoint, or [ErrUndecided].
type Side func(ctx context.Context, tie Tie) (int, error)

// Round returns values that round to so many digits as the true ones do. A true tie goes to the even digit.
//
// compute returns them good to Bits(digits), for any digits. Near a tie, Round asks side, which may be nil
// if no tie can be true, and failing that takes a closer look.
func Round(
	ctx context.Context, digits int, compute func(ctx context.Context, digits int) ([]*big.Float, error), side Side,
) ([]*big.Float, error) {
	const closerLook = 30 // digits
	if err := limits.Accuracy(digits); err != nil {
		return nil, err
	}
	for more := 0; ; more = max(closerLook, 2*more) {
		verified := min(digits+more, limits.Digits)
		values, err := compute(ctx, verified)
		if err != nil && more == 0 {
			return nil, err
		}
		ctx = progress.Scale(ctx, 0)
		if err = cmp.Or(err, settle(ctx, values, digits, verified, side)); err == nil {
			return values, nil
		}
		if !errors.Is(err, ErrUndecided) || verified == limits.Digits {
			return nil, fmt.Errorf("a value is too close to a tie to round to %s: ask for other digits (%w)",
				fault.Count(digits, "digit"), err)
		}
	}
}

// NearTie reports whether x, which was verified to so many digits, may round either way to fewer.
func NearTie(x *big.Float, digits, verified int) bool {
	return bigmath.Halfway(x, digits, verified-digits+guardDigits)
}

func settle(ctx context.Context, values []*big.Float, digits, verified int, side Side) error {
	for i, x := range values {
		if !NearTie(x, digits, verified) {
			continue
		}
		if side == nil {
			return ErrUndecided
		}
		midpoint := bigmath.Midpoint(x, digits)
		if midpoint == nil {
			return fault.Invalidf("it is too small to write out")
		}
		sign, err := side(ctx, Tie{values, i, verified, midpoint})
		if err != nil {
			return err
		}
		bigmath.SettleTie(x, digits, midpoint, sign)
	}
	return nil
}

// Scale multiplies values by an exact factor, in place, and returns them.
func Scale(values []*big.Float, factor *big.Rat) []*big.Float {
	for i, x := range values {
		product := bigmath.New(x.Prec() + 64).SetRat(factor)
		values[i] = product.Mul(product, x)
	}
	return values
}

// Exactly is the Side of values that exact gives as fractions, at a price. So it waits for one closer look.
func Exactly(digits int, exact func(ctx context.Context) ([]*big.Rat, error)) Side {
	var fractions []*big.Rat
	return func(ctx context.Context, tie Tie) (_ int, err error) {
		if tie.Verified == digits && digits < limits.Digits {
			return 0, ErrUndecided
		}
		if fractions == nil {
			if fractions, err = exact(ctx); err != nil {
				return 0, err
			}
		}
		return new(big.Rat).Abs(fractions[tie.Index]).Cmp(tie.Midpoint), nil
	}
}

// Compare returns the sign of x − fraction. The number x is a fraction too, with a denominator of at
// most so many bits, and approximate returns it to any relative accuracy. Two different fractions are at
// least the reciprocal of their denominators apart, so this loop ends where that of Round would not.
func Compare(fraction *big.Rat, denominatorBits float64, approximate func(bits uint) (*big.Float, error)) (int, error) {
	const marginBits = 4
	decisive := denominatorBits + float64(fraction.Num().BitLen()) + 2*marginBits
	for bits := uint(48); ; bits = uint(min(4*float64(bits), decisive+1)) {
		x, err := approximate(bits)
		if err != nil {
			return 0, err
		}
		rounded := bigmath.New(bits + 64).SetRat(fraction)
		if x.Sign() == 0 || fraction.Sign() == 0 || bigmath.SharedBits(x, rounded) < float64(bits)-marginBits {
			return x.Cmp(rounded), nil
		}
		if float64(bits) >= decisive {
			return 0, nil
		}
	}
}
