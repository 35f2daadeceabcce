package marginal

import (
	"math"
	"math/big"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// An axis is a coordinate z on an interval: the logit of a point's share of the interval, less that of a centre.
// Both tails of a law end as straight lines in it, and so does a power of the distance to an end. It is taken
// from the centre so that a float64 holds it finely enough for the narrowest law.
type axis struct{ low, centre, high float64 }

func (a axis) length() float64 { return a.high - a.low }
func (a axis) below() float64  { return a.centre - a.low }
func (a axis) above() float64  { return a.high - a.centre }

// place returns the z of an s. It is infinite at the ends.
func (a axis) place(s float64) float64 {
	logRatio := func(x, base, difference float64) float64 {
		if math.Abs(difference) < base/2 {
			return math.Log1p(difference / base)
		}
		if ratio := x / base; ratio > 0x1p-1000 {
			return math.Log(ratio)
		}
		return logOfAny(x) - logOfAny(base)
	}
	return logRatio(s-a.low, a.below(), s-a.centre) - logRatio(a.high-s, a.above(), a.centre-s)
}

// point returns the s at z.
func (a axis) point(z float64) float64 {
	odds := a.below() / a.above() * math.Exp(z)
	if odds > 1 {
		return a.high - a.length()/(1+odds)
	}
	if odds < leastFloat { // where it has lost digits, though its product with the length may have them all
		return a.low + math.Exp(math.Log(a.length())+a.logit(z))
	}
	return a.low + a.length()*(odds/(1+odds))
}

// offset returns (s − centre)/length, with no cancellation.
func (a axis) offset(z float64) float64 {
	below, above := a.below()/a.length(), a.above()/a.length()
	if z > 0 {
		return -below * above * math.Expm1(-z) / (below + above*math.Exp(-z))
	}
	return below * above * math.Expm1(z) / (above + below*math.Exp(z))
}

// logit returns that of the share of the interval below z.
func (a axis) logit(z float64) float64 { return z + math.Log(a.below()/a.above()) }

// placeFrom returns the z of the point at w on a part of the interval, though no float64 may hold that point.
func (a axis) placeFrom(part axis, w float64) float64 {
	if part == a {
		return w
	}
	difference := part.centre - a.centre + part.length()*part.offset(w)
	logRatio := func(outside, logit, base, difference float64) float64 {
		if math.Abs(difference) < base/2 {
			return math.Log1p(difference / base)
		}
		logInside := math.Log(part.length()/base) + logSigmoid(logit)
		return floats.LogSumExp([]float64{math.Log(outside / base), logInside})
	}
	return logRatio(part.low-a.low, part.logit(w), a.below(), difference) -
		logRatio(a.high-part.high, -part.logit(w), a.above(), -difference)
}

// exact returns s/high, on an interval that starts at 0.
func (a axis) exact(z float64) *big.Rat {
	odds, _ := bigmath.Exp2(z / math.Ln2).Rat(nil)
	if math.Abs(z) < 1 {
		odds.Add(odds.SetFloat64(math.Expm1(z)), ratOne)
	}
	centre := new(big.Rat).SetFloat64(a.centre)
	rest := new(big.Rat).SetFloat64(a.high)
	odds.Mul(odds, centre.Quo(centre, rest.Sub(rest, centre)))
	return odds.Quo(odds, new(big.Rat).Add(odds, ratOne))
}

// logStretch returns ln(ds/dz).
func (a axis) logStretch(z float64) float64 {
	return math.Log(a.length()) + logSigmoid(a.logit(z)) + logSigmoid(-a.logit(z))
}

// logSigmoid returns the logarithm of the probability whose logit is y.
func logSigmoid(y float64) float64 { return min(y, 0) - math.Log1p(math.Exp(-math.Abs(y))) }

// logOfAny is math.Log, which on some CPUs is wrong for subnormal numbers.
func logOfAny(x float64) float64 {
	fraction, exponent := math.Frexp(x)
	return math.Log(fraction) + float64(exponent)*math.Ln2
}
