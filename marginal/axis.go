package marginal

import (
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/base/bigmath"
)

// An axis is the coordinate z = logit(s/radius) − logit(centre/radius). Both tails of a law end as straight
// lines in it. It is taken from the centre so that a float64 holds it finely enough for the narrowest law.
type axis struct{ radius, centre, rest float64 }

func newAxis(radius, logitOfCentre float64) axis {
	centre := radius / (1 + math.Exp(-logitOfCentre))
	return axis{radius, centre, radius - centre}
}

// place returns the z of an s strictly between 0 and the radius.
func (a axis) place(s float64) float64 {
	logRatio := func(x, base, difference float64) float64 {
		if math.Abs(difference) < base/2 {
			return math.Log1p(difference / base)
		}
		if ratio := x / base; ratio > 0x1p-1000 {
			return math.Log(ratio)
		}
		return math.Log(x) - math.Log(base)
	}
	return logRatio(s, a.centre, s-a.centre) - logRatio(a.radius-s, a.rest, a.centre-s)
}

// point returns the s at z.
func (a axis) point(z float64) float64 {
	odds := a.centre / a.rest * math.Exp(z)
	if odds > 1 {
		return a.radius - a.radius/(1+odds)
	}
	return a.radius * (odds / (1 + odds))
}

// offset returns (s − centre)/radius, with no cancellation.
func (a axis) offset(z float64) float64 {
	centre, rest := a.centre/a.radius, a.rest/a.radius
	return centre * rest * math.Expm1(z) / (rest + centre*math.Exp(z))
}

// exact returns s/radius.
func (a axis) exact(z float64) *big.Rat {
	odds, _ := bigmath.Exp2(z / math.Ln2).Rat(nil)
	if math.Abs(z) < 1 {
		odds.Add(odds.SetFloat64(math.Expm1(z)), ratOne)
	}
	centre := new(big.Rat).SetFloat64(a.centre)
	rest := new(big.Rat).SetFloat64(a.radius)
	odds.Mul(odds, centre.Quo(centre, rest.Sub(rest, centre)))
	return odds.Quo(odds, new(big.Rat).Add(odds, ratOne))
}

// logStretch returns ln(ds/dz).
func (a axis) logStretch(z float64) float64 {
	logit := z + math.Log(a.centre/a.rest)
	return math.Log(a.radius) + logSigmoid(logit) + logSigmoid(-logit)
}

// logSigmoid returns the logarithm of the probability whose logit is y.
func logSigmoid(y float64) float64 { return min(y, 0) - math.Log1p(math.Exp(-math.Abs(y))) }
