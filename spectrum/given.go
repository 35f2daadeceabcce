package spectrum

import (
	"math/big"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// one is never written.
var one = big.NewRat(1, 1)

// CheckNext refuses given values, on the unit ball, that are out of order or leave no next one of the n.
func CheckNext(n int, given []*big.Rat) error {
	if err := checkGiven(n, given); err != nil || len(given) < n {
		return err
	}
	return fault.Invalidf("every singular value is given, so there is no next one")
}

func checkGiven(n int, given []*big.Rat) error {
	if len(given) > n {
		return fault.Invalidf("%d values are given, but the matrix has only %s", len(given), fault.Count(n, "singular value"))
	}
	for i, value := range given {
		switch {
		case value == nil || value.Sign() <= 0 || value.Cmp(one) > 0:
			return fault.Invalidf("given value %d is out of range: it must be above 0 and at most the radius", i+1)
		case i > 0 && value.Cmp(given[i-1]) == 0:
			return fault.Invalidf("given values %d and %d are equal: they must be strictly decreasing", i, i+1)
		case i > 0 && value.Cmp(given[i-1]) > 0:
			return fault.Invalidf("given values %d and %d are out of order: they must be strictly decreasing", i, i+1)
		}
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

// OnUnitBall divides values by the radius.
func OnUnitBall(values []*big.Rat, radius *big.Rat) []*big.Rat {
	quotients := make([]*big.Rat, len(values))
	for i, x := range values {
		if x != nil { // which a check refuses
			quotients[i] = new(big.Rat).Quo(x, radius)
		}
	}
	return quotients
}
