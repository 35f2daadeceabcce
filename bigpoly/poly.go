// Package bigpoly holds polynomials over [big.Float], either by their
// coefficients ([Poly]) or by their values at fixed nodes ([Interpolant]).
//
// Precision is never inherited from operands: a function rounds to the precision
// that it is given, and a method to that of its [Basis]. All values must be finite.
package bigpoly

import (
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// A Poly lists the coefficients of x⁰, x¹, x², …
type Poly []*big.Float

// Eval returns p(x) and p′(x) by Horner's rule, working with prec bits.
func (p Poly) Eval(x *big.Float, prec uint) (value, slope *big.Float) {
	value, slope = bigmath.New(prec), bigmath.New(prec)
	s := bigmath.NewScratch(prec)
	for j := len(p) - 1; j >= 0; j-- {
		s.MulAdd(slope, slope, x, value)
		s.MulAdd(value, value, x, p[j])
	}
	return value, slope
}

// Cancellation returns the bits that evaluating p at x loses:
// log₂ of Σ|p_j·xʲ| over |value|, where value is p(x), known accurately.
func (p Poly) Cancellation(x, value *big.Float) float64 {
	const prec = 64 // the terms are all positive
	magnitudes := make(Poly, len(p))
	for j, c := range p {
		magnitudes[j] = bigmath.New(prec).Abs(c)
	}
	sum, _ := magnitudes.Eval(bigmath.New(prec).Abs(x), prec)
	return max(0, bigmath.Log2(sum)-bigmath.Log2(value))
}
