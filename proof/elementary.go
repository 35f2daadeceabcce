package proof

import (
	"math"
	"math/big"
)

// sqrt returns √x, of which nothing is known unless x is positive.
func (x interval) sqrt() interval {
	if x.sign() <= 0 {
		return interval{prec: x.prec}
	}
	// big.Float.Sqrt does not promise to round in a chosen direction, so it only supplies a guess g.
	// Whatever g > 0 is, the mean of g and y/g is at least √y, and y divided by that mean is at most √y.
	above := func(y *big.Float) *big.Float {
		g := new(big.Float).SetPrec(x.prec/2 + 4).Sqrt(y)
		sum := x.up().Add(g, x.up().Quo(y, g))
		return sum.SetMantExp(sum, -1)
	}
	return x.between(x.down().Quo(x.low, above(x.low)), above(x.high))
}

// log returns ln x, of which nothing is known unless x is positive.
//
// It takes k square roots, until their result y is close to 1. Then, with t = (y−1)/(y+1),
//
//	ln x = 2^(k+1) · (t + t³/3 + t⁵/5 + …).
//
// Since t² < 1/2, all the terms after any one add up to less in magnitude than its power of t.
func (x interval) log() interval {
	if x.sign() <= 0 {
		return interval{prec: x.prec}
	}
	closeness := 2 + uint(math.Sqrt(float64(x.prec))/4) // |t| < 2^−closeness balances the roots against the terms
	const spareBits = 16
	y := x.at(x.prec + closeness + spareBits)
	one, scale := y.whole(1), y.whole(2)
	t := y.minus(one).over(y.plus(one))
	for !t.within(-int64(closeness)) {
		y, scale = y.sqrt(), scale.plus(scale)
		t = y.minus(one).over(y.plus(one))
	}
	sum, power, square := t, t, t.times(t)
	for odd := int64(3); !power.within(-int64(y.prec)); odd += 2 {
		power = power.times(square)
		sum = sum.plus(power.over(y.whole(odd)))
	}
	rest := power.times(y.between(big.NewFloat(-1), big.NewFloat(1)))
	return sum.plus(rest).times(scale).at(x.prec)
}
