package zrecursion

import (
	"math"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/bigpoly"
	"github.com/ballsample/ballsample/internal/bigmath"
)

// A conditional is the law of one singular value at one working precision:
//
//	CDF(s) = (s/upper)^power · Q(1/s²) / Q(1/upper²).
//
// Q is P with its coefficients reversed, so power = exponent + 2·degree.
type conditional struct {
	q               *bigpoly.Interpolant
	exponent, power int64
	upper           *big.Float
	norm            *big.Float // Q(1/upper²)
	prec            uint
}

func newConditional(q *bigpoly.Interpolant, exponent int64, degree int, upper *big.Float, prec uint) (*conditional, error) {
	c := &conditional{q: q, exponent: exponent, power: exponent + 2*int64(degree), upper: upper, prec: prec}
	if c.norm, _ = q.Eval(c.variable(upper)); c.norm.Sign() == 0 {
		return nil, ErrBreakdown
	}
	return c, nil
}

func (c *conditional) float() *big.Float { return bigmath.New(c.prec) }

func (c *conditional) variable(s *big.Float) *big.Float {
	return c.float().Quo(bigmath.Int(1), bigmath.Square(s))
}

// scale returns the factor that turns Q(1/s²) into CDF(s).
func (c *conditional) scale(s *big.Float) *big.Float {
	ratio := bigmath.New(c.prec+64).Quo(s, c.upper) // the power magnifies its error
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
		math.Log2(float64(c.power))-float64(c.prec)+bigmath.Log2(cdf)) // from rounding 1/s²
	room := min(bigmath.Log2(s), bigmath.Log2(c.float().Sub(c.upper, s)))
	return room + bigmath.Log2(pdf) - cdfError
}

// coefficients returns those of CDF(s)/s^exponent as a polynomial in s², or nil if
// they lie beyond big.Float's exponents.
func (c *conditional) coefficients() bigpoly.Poly {
	if math.Abs(float64(c.power)*bigmath.Log2(c.upper)) > maxBinaryExponent {
		return nil
	}
	p, scale := c.q.Poly(), c.scale(bigmath.Int(1))
	slices.Reverse(p)
	for _, coefficient := range p {
		coefficient.Mul(coefficient, scale)
	}
	return p
}
