package spectrum

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
)

// gapBits returns the leading bits that 1 − σ₁ is expected to cancel, with some to spare: it is about 1/(nm).
func (d Draw) gapBits() uint {
	if !d.Gap {
		return 0
	}
	const spareBits = 12
	return uint(math.Log2(float64(d.N)*float64(d.M))) + spareBits + bigmath.Closeness(d.Given)
}

// gaps returns 1 − σ for the values that solve gives, good to so many bits. It solves for as many more as cancel.
func (d Draw) gaps(ctx context.Context, bits uint, solve ziv.Compute) ([]*big.Float, error) {
	return ziv.Raise(ctx, ziv.Formula[[]*big.Float]{
		Plan: ziv.From(bits+d.gapBits(), func(prec uint) ziv.Plan { return ziv.Plan{Prec: prec} }),
		Try: func(ctx context.Context, prec uint) (_ []*big.Float, missing float64, _ error) {
			sigma, err := solve(ctx, prec)
			if err != nil {
				return nil, 0, err
			}
			gaps := oneMinus(sigma)
			for i, given := range d.Given {
				gaps[i] = bigmath.New(prec).SetRat(bigmath.OneMinus(given))
			}
			if drawn := gaps[len(d.Given):]; len(drawn) > 0 { // whose first is the smallest
				missing = float64(bits) - bigmath.Log2(drawn[0]) - float64(prec)
			}
			return gaps, missing, nil
		},
	})
}

// oneMinus is exact, unless a value is so small that all of it lies below the last bit of the result.
func oneMinus(sigma []*big.Float) []*big.Float {
	gaps := make([]*big.Float, len(sigma))
	for i, value := range sigma {
		gaps[i] = bigmath.Sub(bigmath.New(2*value.Prec()), bigmath.Int(1), value)
	}
	return gaps
}

// gapSide settles the ties of the radius less σ, from the side that settles those of σ.
func gapSide(side ziv.Side, radius *big.Rat) ziv.Side {
	return func(ctx context.Context, tie ziv.Tie) (int, error) {
		mirrored := ziv.Tie{Index: tie.Index, Verified: tie.Verified, Midpoint: new(big.Rat).Sub(radius, tie.Midpoint)}
		if mirrored.Midpoint.Sign() <= 0 { // and σ is positive
			return -1, nil
		}
		for _, gap := range tie.Values[:tie.Index+1] {
			sigma := bigmath.New(gap.Prec()).SetRat(radius)
			if bigmath.Sub(sigma, sigma, gap).Sign() <= 0 { // the gap has too few bits to show it
				return 0, ziv.ErrUndecided
			}
			mirrored.Values = append(mirrored.Values, sigma)
		}
		sign, err := side(ctx, mirrored)
		return -sign, err
	}
}
