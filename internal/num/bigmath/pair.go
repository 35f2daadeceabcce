package bigmath

import (
	"math"
	"math/big"
)

// A Pair is the unevaluated sum of two float64s, and holds about 106 bits (Dekker's double-length numbers).
type Pair struct{ High, Low float64 }

// PairOf rounds x.
func PairOf(x *big.Float) Pair {
	high, _ := x.Float64()
	var rest big.Float
	low, _ := rest.Sub(x, big.NewFloat(high)).Float64()
	return Pair{high, low}
}

// Scaled multiplies by a power of two, or the negative of one.
func (p Pair) Scaled(factor float64) Pair { return Pair{p.High * factor, p.Low * factor} }

// Times returns p·q.
func (p Pair) Times(q Pair) Pair {
	high := float64(p.High * q.High) // the conversion keeps it from being fused with a later sum
	return Pair{high, math.FMA(p.High, q.High, -high) + (p.High*q.Low + p.Low*q.High)}
}

// Plus returns p + q.
func (p Pair) Plus(q Pair) Pair {
	sum := p.High + q.High
	ofQ := sum - p.High
	low := (p.High - (sum - ofQ)) + (q.High - ofQ) + (p.Low + q.Low)
	high := sum + low
	return Pair{high, low - (high - sum)}
}
