package inversion

import (
	"context"
	"errors"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// The search runs in complementary log-log coordinates: the depth of an x in (0, 1) is log₂(−ln x). The depth of
// the CDF is close to linear in the depth of s/Upper: exactly so for a power law,
// and with slope 2 where the density vanishes at Upper. Depths fit a float64 however
// near x is to 0 or to 1.
const (
	depthTolerance = 1e-7 // the step after one this small leaves about 45 good bits
	maxDepth       = 28   // s/Upper is still within big.Float's exponents
	minDepth       = -1 << 20
)

// Locate is the first half of [Solve]. It returns the root to about 45 bits, if the CDF
// is that accurate, and does not check it.
func Locate(ctx context.Context, p Problem) (*big.Float, error) {
	if p.U.Sign() <= 0 || p.U.Cmp(bigmath.Int(1)) >= 0 {
		return nil, fault.Invalidf("the uniform %v is not strictly between 0 and 1", p.U)
	}
	if p.Upper.Sign() <= 0 || p.Upper.IsInf() {
		return nil, fault.Invalidf("the upper end %v is not positive and finite", p.Upper)
	}
	target := bigmath.Depth(p.U)
	y := target
	if p.Power > 0 {
		y -= math.Log2(p.Power)
	}
	search := Search{Low: minDepth, High: maxDepth, Tolerance: depthTolerance}
	search.Miss = func(y float64) (miss, slope float64, err error) {
		s := p.pointAt(y)
		cdf, pdf := p.CDF(s)
		reached := bigmath.Depth(cdf)
		return reached - target, math.Exp2(bigmath.Log2(s) + bigmath.Log2(pdf) - bigmath.Log2(cdf) + y - reached), nil
	}
	y, err := search.From(ctx, y)
	if err != nil && !errors.Is(err, ErrNoisy) { // which the next stage will find too
		return nil, err
	}
	return p.pointAt(y), nil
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
