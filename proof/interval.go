package proof

import (
	"math/big"
	"slices"
)

// An interval holds a true number between its ends. Each operation rounds the lower end down and the upper end
// up, to prec bits, so that its result holds the true result. The ends are never written again.
type interval struct {
	low, high *big.Float // both nil if nothing is known
	prec      uint
}

func (x interval) unknown() bool { return x.low == nil }

func (x interval) down() *big.Float { return new(big.Float).SetPrec(x.prec).SetMode(big.ToNegativeInf) }
func (x interval) up() *big.Float   { return new(big.Float).SetPrec(x.prec).SetMode(big.ToPositiveInf) }

// mostExponent bounds the binary exponents that we compute with. Beyond ±2³¹, a big.Float becomes 0 or infinite,
// whichever way it is to round. No sum, product or quotient of two numbers within this bound gets that far.
const mostExponent = 3 << 28

// between returns an interval of x's precision. Nothing is known of it if an end is out of range.
func (x interval) between(low, high *big.Float) interval {
	for _, end := range [2]*big.Float{low, high} {
		if exponent := end.MantExp(nil); exponent > mostExponent || exponent < -mostExponent {
			return interval{prec: x.prec}
		}
	}
	return interval{low, high, x.prec}
}

// enclose returns the narrowest interval around a fraction.
func enclose(fraction *big.Rat, prec uint) interval {
	x := interval{prec: prec}
	if max(fraction.Num().BitLen(), fraction.Denom().BitLen()) > mostExponent { // SetRat makes a float of each
		return x
	}
	return x.between(x.down().SetRat(fraction), x.up().SetRat(fraction))
}

// whole returns k, at x's precision.
func (x interval) whole(k int64) interval {
	return x.between(x.down().SetInt64(k), x.up().SetInt64(k))
}

// at returns x at another precision.
func (x interval) at(prec uint) interval {
	z := interval{prec: prec}
	if x.unknown() {
		return z
	}
	return z.between(z.down().Set(x.low), z.up().Set(x.high))
}

func (x interval) plus(y interval) interval {
	if x.unknown() || y.unknown() {
		return interval{prec: x.prec}
	}
	return x.between(x.down().Add(x.low, y.low), x.up().Add(x.high, y.high))
}

func (x interval) minus(y interval) interval {
	if x.unknown() || y.unknown() {
		return interval{prec: x.prec}
	}
	return x.between(subtract(x.down(), x.low, y.high), subtract(x.up(), x.high, y.low))
}

// subtract is z.Sub(x, y), which for an x of 0 would round y before it negates it, and so round the wrong way.
func subtract(z, x, y *big.Float) *big.Float {
	if x.Sign() == 0 {
		return z.Set(new(big.Float).Neg(y))
	}
	return z.Sub(x, y)
}

// times finds from the signs which ends give the least and the greatest product.
func (x interval) times(y interval) interval {
	// ifPositive returns the first end if z ≥ 0, and otherwise the second.
	ifPositive := func(z, first, second *big.Float) *big.Float {
		if z.Sign() >= 0 {
			return first
		}
		return second
	}
	switch {
	case x.unknown() || y.unknown():
		return interval{prec: x.prec}
	case x.low.Sign() >= 0:
		low := x.down().Mul(ifPositive(y.low, x.low, x.high), y.low)
		return x.between(low, x.up().Mul(ifPositive(y.high, x.high, x.low), y.high))
	case x.high.Sign() <= 0:
		low := x.down().Mul(ifPositive(y.high, x.low, x.high), y.high)
		return x.between(low, x.up().Mul(ifPositive(y.low, x.high, x.low), y.low))
	}
	// Split x at 0, and join the products of its two parts.
	zero := new(big.Float)
	negative, positive := x.between(x.low, zero).times(y), x.between(zero, x.high).times(y)
	if negative.unknown() || positive.unknown() {
		return interval{prec: x.prec}
	}
	low := slices.MinFunc([]*big.Float{negative.low, positive.low}, (*big.Float).Cmp)
	high := slices.MaxFunc([]*big.Float{negative.high, positive.high}, (*big.Float).Cmp)
	return x.between(low, high)
}

// inverse returns 1/x, of which nothing is known if x holds 0.
func (x interval) inverse() interval {
	if x.sign() == 0 {
		return interval{prec: x.prec}
	}
	one := big.NewFloat(1)
	return x.between(x.down().Quo(one, x.high), x.up().Quo(one, x.low))
}

func (x interval) over(y interval) interval {
	if x.sign() > 0 && y.sign() > 0 { // which saves two products, and a division by a short y is quick
		return x.between(x.down().Quo(x.low, y.high), x.up().Quo(x.high, y.low))
	}
	if x.sign() < 0 && y.sign() > 0 {
		return x.between(x.down().Quo(x.low, y.low), x.up().Quo(x.high, y.high))
	}
	return x.times(y.inverse())
}

// sign returns 1 or −1 if every number in x has that sign, and otherwise 0.
func (x interval) sign() int {
	switch {
	case x.unknown():
		return 0
	case x.low.Sign() > 0:
		return 1
	case x.high.Sign() < 0:
		return -1
	}
	return 0
}

// within reports whether every number in x is below 2^exponent in magnitude.
func (x interval) within(exponent int64) bool {
	small := func(end *big.Float) bool { return end.Sign() == 0 || int64(end.MantExp(nil)) <= exponent }
	return !x.unknown() && small(x.low) && small(x.high)
}
