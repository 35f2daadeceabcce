// Package request holds what the forms of the recursion must do alike, so that they give the same
// draws: what they accept, which uniforms they invert, and how they tell a true tie.
package request

import (
	"math/big"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/base/rng"
)

// Uniform returns the u behind value i of n, with u and 1−u both good to so many bits.
func Uniform(key rng.Key, n int, draw uint64, uniforms []*big.Rat, i int, bits uint) *big.Float {
	if uniforms == nil {
		stream := key.Stream(draw, rng.Inversion, uint64(i))
		return stream.Fraction(bits)
	}
	u := uniforms[len(uniforms)-(n-i):][:1]
	return bigmath.RoundAll(u, bits+bigmath.Closeness(u)+2)[0]
}

// Check refuses given values and uniforms that do not suit a draw of n values. Either may be nil.
func Check(n int, given, uniforms []*big.Rat) error {
	if err := checkGiven(n, given); err != nil || uniforms == nil {
		return err
	}
	if want := n - len(given); len(uniforms) != want && len(uniforms) != n {
		return fault.Invalidf("got %d uniforms, and need %d: one for each singular value to draw", len(uniforms), want)
	}
	for i, u := range uniforms {
		if u == nil || u.Sign() <= 0 || u.Cmp(big.NewRat(1, 1)) >= 0 {
			return fault.Invalidf("uniform %d is not strictly between 0 and 1", i+1)
		}
	}
	return nil
}

// CheckNext refuses given values that leave no next one, of the n.
func CheckNext(n int, given []*big.Rat) error {
	if err := checkGiven(n, given); err != nil || len(given) < n {
		return err
	}
	return fault.Invalidf("every singular value is given, so there is no next one")
}

// CheckTop refuses to keep more leading values than the n that there are, or none.
func CheckTop(n, top int) error {
	if top < 1 || top > n {
		return fault.Invalidf("top %d is out of range: the matrix has %s", top, fault.Count(n, "singular value"))
	}
	return nil
}

// Upper returns the upper end of the law that follows the given values, on the unit ball.
func Upper(given []*big.Rat) *big.Rat {
	if len(given) == 0 {
		return big.NewRat(1, 1)
	}
	return given[len(given)-1]
}

func checkGiven(n int, given []*big.Rat) error {
	if len(given) > n {
		return fault.Invalidf("%d values are given, but the matrix has only %s", len(given), fault.Count(n, "singular value"))
	}
	for i, value := range given {
		switch {
		case value == nil || value.Sign() <= 0 || value.Cmp(big.NewRat(1, 1)) > 0:
			return fault.Invalidf("given value %d is out of range: it must be above 0 and at most the radius", i+1)
		case i > 0 && value.Cmp(given[i-1]) == 0:
			return fault.Invalidf("given values %d and %d are equal: they must be strictly decreasing", i, i+1)
		case i > 0 && value.Cmp(given[i-1]) > 0:
			return fault.Invalidf("given values %d and %d are out of order: they must be strictly decreasing", i, i+1)
		}
	}
	return nil
}

// Fill stores the n values that sample gives in dst, correctly rounded to float64.
func Fill(dst []float64, n int, sample func(digits int) ([]*big.Float, error)) error {
	if len(dst) != n {
		return fault.Invalidf("the destination has length %d, and there are %d singular values", len(dst), n)
	}
	sigma, err := sample(bigmath.Float64Digits)
	copy(dst, bigmath.Float64s(sigma))
	return err
}

// OnUnitBall divides values by the radius.
func OnUnitBall(values []*big.Rat, radius *big.Rat) []*big.Rat {
	quotients := make([]*big.Rat, len(values))
	for i, x := range values {
		quotients[i] = new(big.Rat).Quo(x, radius)
	}
	return quotients
}
