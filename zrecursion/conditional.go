package zrecursion

import (
	"math"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/bigpoly"
	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// A conditional is the law of one singular value at one working precision:
//
//	CDF(s) = (s/upper)^power · Q(v(s)) / Q(v(upper)),   v(s) = 1/(zoom·s²).
//
// Q is P with its coefficients reversed, so power = exponent + 2·degree.
type conditional struct {
	q               *bigpoly.Interpolant
	exponent, power int64
	upper, zoom     *big.Float
	norm            *big.Float // Q(v(upper))
	prec            uint
}

func newConditional(
	q *bigpoly.Interpolant, exponent int64, degree int, upper, zoom *big.Float, prec uint,
) (*conditional, error) {
	c := &conditional{q: q, exponent: exponent, power: exponent + 2*int64(degree), upper: upper, zoom: zoom, prec: prec}
	c.norm, _ = q.Eval(c.variable(upper))
	if c.norm.Sign() == 0 {
		return nil, ziv.ErrImprecise
	}
	return c, nil
}

func (c *conditional) float() *big.Float { return bigmath.New(c.prec) }

func (c *conditional) variable(s *big.Float) *big.Float {
	return c.float().Quo(bigmath.Int(1), zoomedSquare(s, c.zoom))
}

// scale returns the factor that turns Q(v(s)) into CDF(s).
func (c *conditional) scale(s *big.Float) *big.Float {
	ratio := bigmath.New(c.prec+bigmath.PowerBits).Quo(s, c.upper)
	return c.float().Quo(bigmath.Pow(ratio, uint64(c.power), c.prec), c.norm)
}

// at returns the CDF and the density at s > 0.
func (c *conditional) at(s *big.Float) (cdf, pdf *big.Float) {
	v, scale := c.variable(s), c.scale(s)
	value, slope := c.q.Eval(v)
	slope.SetMantExp(slope.Mul(slope, v), 1)
	pdf = c.float().Mul(value, bigmath.Int(c.power))
	pdf.Quo(pdf.Sub(pdf, slope), s)
	return value.Mul(value, scale), pdf.Mul(pdf, scale)
}

// rootBits estimates to how many bits the CDF's rounding errors let s and
// upper − s be known, if s is a root.
func (c *conditional) rootBits(s *big.Float) float64 {
	cdf, pdf := c.at(s)
	if cdf.Sign() <= 0 || pdf.Sign() <= 0 {
		return math.Inf(-1)
	}
	cdfError := 1 + max(
		c.q.Log2Error(c.variable(s))+bigmath.Log2(c.scale(s)),
		c.q.Log2Error(c.variable(c.upper))-bigmath.Log2(c.norm)+bigmath.Log2(cdf),
		math.Log2(float64(c.power))-float64(c.prec)+bigmath.Log2(cdf)) // from rounding v
	room := min(bigmath.Log2(s), bigmath.Log2(c.float().Sub(c.upper, s)))
	return room + bigmath.Log2(pdf) - cdfError
}

// coefficients returns those of CDF(s)/s^exponent as a polynomial in s², or nil if
// they lie beyond big.Float's exponents.
func (c *conditional) coefficients() bigpoly.Poly {
	if math.Abs(float64(c.power)*bigmath.Log2(c.upper)) > limits.BinaryExponent {
		return nil
	}
	p, scale := c.q.Poly(), c.scale(bigmath.Int(1))
	for _, coefficient := range p {
		coefficient.Mul(coefficient, scale)
		scale.Quo(scale, c.zoom)
	}
	slices.Reverse(p)
	return p
}
