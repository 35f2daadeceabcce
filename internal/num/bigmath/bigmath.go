// Package bigmath adds to math/big the few functions that the samplers need.
// Each takes its precision as an argument, or from its destination.
package bigmath

import (
	"math"
	"math/big"
)

// Float64Digits significant digits fix a float64.
const Float64Digits = 17

// New returns a zero of the given precision.
func New(prec uint) *big.Float { return new(big.Float).SetPrec(prec) }

// Int returns n exactly.
func Int(n int64) *big.Float { return New(64).SetInt64(n) }

// Vector returns n zeros of the given precision.
func Vector(n int, prec uint) []big.Float {
	v := make([]big.Float, n)
	for i := range v {
		v[i].SetPrec(prec)
	}
	return v
}

// Square returns x² exactly.
func Square(x *big.Float) *big.Float { return New(max(1, 2*x.MinPrec())).Mul(x, x) }

// Bits returns the number of bits that hold so many decimal digits.
func Bits(digits int) uint { return uint(math.Ceil(float64(digits) * math.Log2(10))) }

// Digits returns the number of whole decimal digits that so many bits hold.
func Digits(bits int) int { return int(float64(bits) * math.Log10(2)) }

// Log2 returns log₂|x| as a float64, over the whole exponent range of x.
func Log2(x *big.Float) float64 {
	var mantissa big.Float
	exponent := x.MantExp(&mantissa)
	m, _ := mantissa.Float64()
	return float64(exponent) + math.Log2(math.Abs(m))
}

// Log2Rat is [Log2] for a fraction.
func Log2Rat(x *big.Rat) float64 { return Log2(New(64).SetRat(x)) }

// OneMinus returns 1 − x.
func OneMinus(x *big.Rat) *big.Rat { return new(big.Rat).Sub(big.NewRat(1, 1), x) }

// Exp2 returns 2^y to float64 accuracy, over the whole exponent range of big.Float.
func Exp2(y float64) *big.Float {
	whole := math.Floor(max(min(y, big.MaxExp), big.MinExp))
	x := big.NewFloat(math.Exp2(min(y-whole, 1)))
	return x.SetMantExp(x, int(whole))
}

// SharedBits returns −log₂ of the relative distance of x from y: how
// many leading bits they share. It is +Inf if they are equal.
func SharedBits(x, y *big.Float) float64 {
	if x.Cmp(y) == 0 {
		return math.Inf(1)
	}
	return Log2(y) - Log2(Sub(New(64), x, y))
}

// Add sets z = x + y, at z's precision, and returns it. big.Float adds exactly before it rounds, which takes
// megabytes where the exponents differ by millions. So this leaves out a term that is far too small to matter.
func Add(z, x, y *big.Float) *big.Float {
	switch dominant(x, y, z.Prec()) {
	case x:
		return z.Set(x)
	case y:
		return z.Set(y)
	}
	return z.Add(x, y)
}

// Sub is [Add] for x − y.
func Sub(z, x, y *big.Float) *big.Float {
	switch dominant(x, y, z.Prec()) {
	case x:
		return z.Set(x)
	case y:
		return z.Neg(y)
	}
	return z.Sub(x, y)
}

// dominant returns the term beside which the other is negligible, if there is one.
func dominant(x, y *big.Float, prec uint) *big.Float {
	const marginBits = 1024
	switch gap := x.MantExp(nil) - y.MantExp(nil); {
	case max(gap, -gap) < int(prec)+marginBits || x.Sign() == 0 || y.Sign() == 0:
		return nil
	case gap > 0:
		return x
	}
	return y
}

// PowerBits more than a power needs go into its base, whose error an exponent of 64 bits magnifies by so many.
const PowerBits = 64

// Pow returns xⁿ, by squaring.
func Pow(x *big.Float, n uint64, prec uint) *big.Float {
	result := New(prec + PowerBits).SetInt64(1)
	base := New(prec + PowerBits).Set(x)
	next := New(prec + PowerBits)
	for ; n > 0; n >>= 1 {
		if n&1 == 1 {
			result, next = next.Mul(result, base), result
		}
		if n > 1 {
			base, next = next.Mul(base, base), base
		}
	}
	return result.SetPrec(prec)
}

// Float64s rounds each value to the nearest float64.
func Float64s(values []*big.Float) []float64 {
	rounded := make([]float64, len(values))
	for i, x := range values {
		rounded[i], _ = x.Float64()
	}
	return rounded
}

// Closeness returns the most leading bits that neighbours share in 1, values….
// Equal neighbours do not count.
func Closeness(values []*big.Rat) uint {
	most, previous := 0.0, big.NewRat(1, 1)
	for _, value := range values {
		if gap := new(big.Rat).Sub(previous, value); gap.Sign() > 0 {
			most = max(most, -Log2Rat(gap.Quo(gap, previous)))
		}
		previous = value
	}
	return uint(most)
}

// RoundAll rounds each value to prec bits.
func RoundAll(values []*big.Rat, prec uint) []*big.Float {
	rounded := make([]*big.Float, len(values))
	for i, value := range values {
		rounded[i] = New(prec).SetRat(value)
	}
	return rounded
}

// WholeWords rounds a precision up to what costs the same anyway.
func WholeWords(bits uint) uint { return (bits + 63) &^ 63 }

// Tail returns the smaller of u and 1 − u. The latter is rounded to 64 bits.
func Tail(u *big.Float) *big.Float {
	if rest := New(64).Sub(Int(1), u); rest.Cmp(u) < 0 {
		return rest
	}
	return u
}

// Depth returns log₂(−ln x), which fits a float64 however near x is to 0 or to 1. It is infinite beyond them.
func Depth(x *big.Float) float64 {
	if x.Sign() <= 0 {
		return math.Inf(1)
	}
	if x.Cmp(big.NewFloat(0.5)) <= 0 {
		return math.Log2(-Log2(x) * math.Ln2)
	}
	rest := New(64).Sub(Int(1), x)
	if rest.Sign() <= 0 {
		return math.Inf(-1)
	}
	if r, _ := rest.Float64(); r > 0x1p-60 {
		return math.Log2(-math.Log1p(-r))
	}
	return Log2(rest)
}
