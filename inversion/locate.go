package inversion

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/bigmath"
)

// The search runs on depths, where depth(x) = log₂(−ln x) for x in (0, 1). The depth of
// the CDF is close to linear in the depth of s/Upper: exactly so for a power law,
// and with slope 2 where the density vanishes at Upper. Depths fit a float64 however
// near x is to 0 or to 1.
const (
	depthTolerance = 1e-7 // the step after one this small leaves about 45 good bits
	maxDepth       = 28   // s/Upper is still within big.Float's exponents
	minDepth       = -1 << 20
	maxSearchSteps = 200
)

// locate approaches the root by Newton's method on depths, within a bracket.
func (p Problem) locate(ctx context.Context) (*big.Float, error) {
	target := depth(p.U)
	y := target
	if p.Power > 0 {
		y -= math.Log2(p.Power)
	}
	low, high, stride := float64(minDepth), float64(maxDepth), 4.0
	for range maxSearchSteps {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		y = min(max(y, low), high)
		s := p.pointAt(y)
		cdf, pdf := p.CDF(s)
		reached := depth(cdf)
		if reached < target {
			low = y
		} else {
			high = y
		}
		slope := math.Exp2(bigmath.Log2(s) + bigmath.Log2(pdf) - bigmath.Log2(cdf) + y - reached)
		next := y + (target-reached)/slope
		switch {
		case math.Abs(target-reached) < depthTolerance && math.Abs(next-y) < 1:
			return p.pointAt(next), nil
		case high-low < depthTolerance*depthTolerance:
			return s, nil
		case !(next > low && next < high): // also when the CDF was 0 or 1, or noise
			next = min(max((low+high)/2, y-stride), y+stride)
			stride *= 2
		}
		y = next
	}
	return p.pointAt(min(max(y, low), high)), nil
}

func depth(x *big.Float) float64 {
	if x.Sign() <= 0 {
		return math.Inf(1)
	}
	if x.Cmp(big.NewFloat(0.5)) <= 0 {
		return math.Log2(-bigmath.Log2(x) * math.Ln2)
	}
	rest := bigmath.New(64).Sub(bigmath.Int(1), x)
	if rest.Sign() <= 0 {
		return math.Inf(-1)
	}
	if r, _ := rest.Float64(); r > 0x1p-60 {
		return math.Log2(-math.Log1p(-r))
	}
	return bigmath.Log2(rest)
}

// pointAt returns the s for which s/Upper has depth y.
func (p Problem) pointAt(y float64) *big.Float {
	const prec = 64
	if y > 0 {
		return bigmath.New(prec).Mul(p.Upper, bigmath.Exp2(-math.Exp2(y)/math.Ln2))
	}
	gap := bigmath.Exp2(y)
	if y > -60 {
		gap.SetFloat64(-math.Expm1(-math.Exp2(y)))
	}
	return bigmath.New(prec+uint(-y)).Sub(p.Upper, gap.Mul(gap, p.Upper))
}
