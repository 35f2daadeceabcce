package ziv

import (
	"context"
	"errors"
	"fmt"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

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

// A Compute returns values that are good to so many bits.
type Compute func(ctx context.Context, bits uint) ([]*big.Float, error)

// Round returns values that round to so many digits as the true ones do. A true tie goes to the even digit.
//
// Near a tie it asks side, which may be nil if no tie can be true, and failing that takes a closer look.
func Round(ctx context.Context, digits int, compute Compute, side Side) ([]*big.Float, error) {
	if err := limits.Accuracy(digits); err != nil {
		return nil, err
	}
	return round(ctx, decimal(digits), compute, side)
}

// Float64s is [Round] for the nearest float64s. A true tie goes to the even bit.
func Float64s(ctx context.Context, compute Compute, side Side) ([]float64, error) {
	values, err := round(ctx, binary64{}, compute, side)
	return bigmath.Float64s(values), err
}

func round(ctx context.Context, f format, compute Compute, side Side) ([]*big.Float, error) {
	const closerLook = 30 // digits: what still looks like a tie after so many more is hardly chance
	for more := 0; ; more = max(closerLook, 2*more) {
		verified := min(f.digits()+more, limits.Digits)
		values, err := compute(ctx, Bits(verified))
		if err != nil && more == 0 {
			return nil, err
		}
		ctx = progress.Scale(ctx, 0)
		if err == nil {
			err = settle(ctx, f, values, verified, side)
		}
		if err == nil {
			return values, nil
		}
		if !errors.Is(err, ErrUndecided) || verified == limits.Digits {
			return nil, fmt.Errorf("a value is too close to a tie to round to %v: ask for other digits (%w)", f, err)
		}
	}
}

func settle(ctx context.Context, f format, values []*big.Float, verified int, side Side) error {
	for i, x := range values {
		if !f.nearTie(x, verified) {
			continue
		}
		if side == nil {
			return ErrUndecided
		}
		midpoint := f.midpoint(x)
		if midpoint == nil {
			return fault.Invalidf("it is too small to write out")
		}
		sign, err := side(ctx, Tie{values, i, verified, midpoint})
		if err != nil {
			return err
		}
		f.settle(x, midpoint, sign)
	}
	return nil
}

// exactBits more than a value has keep the rounding of an exact operand from adding to its error.
const exactBits = 64

// Scale multiplies values by an exact factor, in place, and returns them.
func Scale(values []*big.Float, factor *big.Rat) []*big.Float {
	for i, x := range values {
		product := bigmath.New(x.Prec() + exactBits).SetRat(factor)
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
	const (
		marginBits = 4  // for the error of x, and for the rounding of the logarithms that measure the distance
		firstBits  = 48 // which tell nearly all pairs apart
	)
	decisive := denominatorBits + float64(fraction.Num().BitLen()) + 2*marginBits
	for bits := uint(firstBits); ; bits = uint(min(4*float64(bits), decisive+1)) {
		x, err := approximate(bits)
		if err != nil {
			return 0, err
		}
		rounded := bigmath.New(bits + exactBits).SetRat(fraction)
		if x.Sign() == 0 || fraction.Sign() == 0 || bigmath.SharedBits(x, rounded) < float64(bits)-marginBits {
			return x.Cmp(rounded), nil
		}
		if float64(bits) >= decisive {
			return 0, nil
		}
	}
}
