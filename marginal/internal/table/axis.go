package table

import (
	"math"
	"math/big"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// An Axis is a coordinate z on an interval: the logit of a point's share of the interval, less that of a centre.
// Both tails of a law end as straight lines in it, and so does a power of the distance to an end. It is taken
// from the centre so that a float64 holds it finely enough for the narrowest law.
type Axis struct{ low, centre, high float64 }

// NewAxis returns one from 0 to a radius. The centre is given by the logit of its share of that.
func NewAxis(centre, radius float64) Axis { return Axis{0, radius / (1 + math.Exp(-centre)), radius} }

// Centre returns the s at z = 0.
func (a Axis) Centre() float64 { return a.centre }

// LogAt returns ln s, on an interval that starts at 0.
func (a Axis) LogAt(z float64) float64 { return math.Log(a.high) + LogSigmoid(a.logit(z)) }

func (a Axis) length() float64 { return a.high - a.low }
func (a Axis) below() float64  { return a.centre - a.low }
func (a Axis) above() float64  { return a.high - a.centre }

// Place returns the z of an s. It is infinite at the ends.
func (a Axis) Place(s float64) float64 {
	logRatio := func(x, base, difference float64) float64 {
		if math.Abs(difference) < base/2 {
			return math.Log1p(difference / base)
		}
		if ratio := x / base; ratio > 0x1p-1000 {
			return math.Log(ratio)
		}
		return Log(x) - Log(base)
	}
	return logRatio(s-a.low, a.below(), s-a.centre) - logRatio(a.high-s, a.above(), a.centre-s)
}

// at returns the s at z.
func (a Axis) at(z float64) float64 {
	odds := a.below() / a.above() * math.Exp(z)
	if odds > 1 {
		return a.high - a.length()/(1+odds)
	}
	if odds < leastFloat { // where it has lost digits, though its product with the length may have them all
		return a.low + math.Exp(math.Log(a.length())+a.logit(z))
	}
	return a.low + a.length()*(odds/(1+odds))
}

// Offset returns (s − centre)/length, with no cancellation.
func (a Axis) Offset(z float64) float64 {
	below, above := a.below()/a.length(), a.above()/a.length()
	if z > 0 {
		return -below * above * math.Expm1(-z) / (below + above*math.Exp(-z))
	}
	return below * above * math.Expm1(z) / (above + below*math.Exp(z))
}

// logit returns that of the share of the interval below z.
func (a Axis) logit(z float64) float64 { return z + math.Log(a.below()/a.above()) }

// placeFrom returns the z of the point at w on a part of the interval, though no float64 may hold that point.
func (a Axis) placeFrom(part Axis, w float64) float64 {
	if part == a {
		return w
	}
	difference := part.centre - a.centre + part.length()*part.Offset(w)
	logRatio := func(outside, logit, base, difference float64) float64 {
		if math.Abs(difference) < base/2 {
			return math.Log1p(difference / base)
		}
		logInside := math.Log(part.length()/base) + LogSigmoid(logit)
		return floats.LogSumExp([]float64{math.Log(outside / base), logInside})
	}
	return logRatio(part.low-a.low, part.logit(w), a.below(), difference) -
		logRatio(a.high-part.high, -part.logit(w), a.above(), -difference)
}

// Share returns s/high exactly, on an interval that starts at 0.
func (a Axis) Share(z float64) *big.Rat {
	one := big.NewRat(1, 1)
	odds, _ := bigmath.Exp2(z / math.Ln2).Rat(nil)
	if math.Abs(z) < 1 {
		odds.Add(odds.SetFloat64(math.Expm1(z)), one)
	}
	centre := new(big.Rat).SetFloat64(a.centre)
	rest := new(big.Rat).SetFloat64(a.high)
	odds.Mul(odds, centre.Quo(centre, rest.Sub(rest, centre)))
	return odds.Quo(odds, new(big.Rat).Add(odds, one))
}

// LogStretch returns ln(ds/dz).
func (a Axis) LogStretch(z float64) float64 {
	return math.Log(a.length()) + LogSigmoid(a.logit(z)) + LogSigmoid(-a.logit(z))
}

// LogSigmoid returns the logarithm of the probability whose logit is y.
func LogSigmoid(y float64) float64 { return min(y, 0) - math.Log1p(math.Exp(-math.Abs(y))) }

// Log is math.Log, which on some CPUs is wrong for subnormal numbers.
func Log(x float64) float64 {
	fraction, exponent := math.Frexp(x)
	return math.Log(fraction) + float64(exponent)*math.Ln2
}
