package bigmath

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
)

// Text rounds the finite x to so many significant digits, trailing zeros included.
// Like %g it uses an exponent only for very small or large values. Unlike
// [big.Float.Text], its cost does not grow with the exponent.
func Text(x *big.Float, digits int) string {
	if x.Sign() == 0 {
		return "0"
	}
	const directExponent = 1000
	scaled, shift := new(big.Float).Abs(x), 0
	if e := int(Log2(x) * math.Log10(2)); e > directExponent || e < -directExponent {
		prec := max(x.Prec(), Bits(digits)) + 64
		power := Pow(Int(10), uint64(max(e, -e)), prec)
		shift = e
		if e > 0 {
			scaled = New(prec).Quo(scaled, power)
		} else {
			scaled = New(prec).Mul(scaled, power)
		}
	}
	mantissa, exponentText, _ := strings.Cut(scaled.Text('e', digits-1), "e")
	exponent, _ := strconv.Atoi(exponentText) // Text always writes one
	return string(AppendFigures(nil, x.Sign() < 0, []byte(strings.Replace(mantissa, ".", "", 1)), exponent+shift))
}

// AppendFigures lays out significant digits as [Text] does. The first of them counts units of 10^exponent.
func AppendFigures(dst []byte, negative bool, figures []byte, exponent int) []byte {
	if negative {
		dst = append(dst, '-')
	}
	switch {
	case exponent < -4 || exponent >= len(figures):
		return fmt.Appendf(AppendFigures(dst, false, figures, 0), "e%+03d", exponent)
	case exponent < 0:
		return append(append(dst, "0.000"[:1-exponent]...), figures...)
	case exponent == len(figures)-1:
		return append(dst, figures...)
	}
	dst = append(dst, figures[:exponent+1]...)
	return append(append(dst, '.'), figures[exponent+1:]...)
}

// figures returns the first significant digits of x, rounded.
func figures(x *big.Float, count int) string {
	mantissa, _, _ := strings.Cut(Text(x, count), "e")
	return strings.TrimLeft(strings.Replace(mantissa, ".", "", 1), "-0")
}

// Halfway reports whether x lies halfway between two numbers of so many digits, as far as
// some more digits show.
func Halfway(x *big.Float, digits, more int) bool {
	if x.Sign() == 0 || more > 3 && farFromHalfway(x, digits) {
		return false
	}
	return strings.TrimRight(figures(x, digits+more)[digits:], "0") == "5"
}

// farFromHalfway rules out nearly every x without printing it, which is several times slower.
func farFromHalfway(x *big.Float, digits int) bool {
	exponent, fraction := math.Modf(Log2(x) * math.Log10(2))
	if fraction < 0 {
		exponent--
		fraction++
	}
	shift := digits - 1 - int(exponent)
	nearPowerOfTen := fraction < 1e-6 || fraction > 1-1e-6 // where the exponent may be off by one
	if nearPowerOfTen || shift < 0 || shift > digits+1000 {
		return false
	}
	power := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(shift)), nil)
	scaled := New(Bits(digits)+32).Mul(x, new(big.Float).SetInt(power)) // whose whole part has all the digits
	whole, _ := scaled.Int(nil)
	rest, _ := scaled.Sub(scaled, new(big.Float).SetInt(whole)).Float64()
	return math.Abs(math.Abs(rest)-0.5) > 0.01
}

// Midpoint returns the magnitude of the tie that such an x is close to. It is nil if its decimal exponent
// is beyond a million, where big.Rat does not go.
func Midpoint(x *big.Float, digits int) *big.Rat {
	midpoint, _ := new(big.Rat).SetString(Text(new(big.Float).Abs(x), digits+1))
	return midpoint
}

// SettleTie moves x just across the midpoint, if its true magnitude lies on the other side. So it loses
// no accuracy. side is the sign of that magnitude less the midpoint, and 0 goes towards the even digit.
func SettleTie(x *big.Float, digits int, midpoint *big.Rat, side int) {
	if side == 0 {
		side = 2*int(figures(x, digits+1)[digits-1]%2) - 1 // the code of an even digit is even
	}
	const spareBits = 8 // which Text needs at large exponents
	edge := New(x.Prec() + 2*spareBits).SetRat(midpoint)
	nudge := new(big.Float).SetMantExp(edge, -int(x.Prec()+spareBits))
	edge.Add(edge, nudge.Mul(nudge, Int(int64(side))))
	if new(big.Float).Abs(x).Cmp(edge) != side {
		x.SetPrec(edge.Prec()).Mul(edge, Int(int64(x.Sign())))
	}
}

// ExactText is Text for a fraction. Only a true tie goes to the even digit.
func ExactText(x *big.Rat, digits int) string {
	const more = 8
	rounded := New(Bits(digits+more) + 32).SetRat(x)
	if Halfway(rounded, digits, more) {
		midpoint := Midpoint(rounded, digits)
		SettleTie(rounded, digits, midpoint, new(big.Rat).Abs(x).Cmp(midpoint))
	}
	return Text(rounded, digits)
}

// RoundAlike reports whether two lists of values round to the same digits.
func RoundAlike(x, y []*big.Float, digits int) bool {
	return slices.EqualFunc(x, y, func(x, y *big.Float) bool { return Text(x, digits) == Text(y, digits) })
}
