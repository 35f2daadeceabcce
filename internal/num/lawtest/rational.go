package lawtest

import (
	"fmt"
	"maps"
	"math/big"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/combin"
)

// A Poly is a polynomial with rational coefficients, by exponent. It stores no zeros.
type Poly map[int]*big.Rat

// addTerm adds c·x^exponent.
func (p Poly) addTerm(exponent int, c *big.Rat) {
	if old, ok := p[exponent]; ok {
		c = new(big.Rat).Add(old, c)
	}
	p[exponent] = c
	if c.Sign() == 0 {
		delete(p, exponent)
	}
}

// AddProduct adds a·b and returns p.
func (p Poly) AddProduct(a, b Poly) Poly {
	for i, x := range a {
		for j, y := range b {
			p.addTerm(i+j, new(big.Rat).Mul(x, y))
		}
	}
	return p
}

// Exponents returns the lowest and the highest exponent.
func (p Poly) Exponents() (low, high int) {
	exponents := slices.Collect(maps.Keys(p))
	return slices.Min(exponents), slices.Max(exponents)
}

// At returns p(x). It adds whole numbers over one denominator, since reducing each sum is far slower.
func (p Poly) At(x *big.Rat) *big.Rat {
	common, degree := big.NewInt(1), 0
	for exponent, c := range p {
		shared := new(big.Int).GCD(nil, nil, common, c.Denom())
		common.Mul(common, shared.Quo(c.Denom(), shared))
		degree = max(degree, exponent)
	}
	raised := func(base *big.Int, exponent int) *big.Int {
		return new(big.Int).Exp(base, big.NewInt(int64(exponent)), nil)
	}
	sum := new(big.Int)
	for exponent, c := range p {
		term := new(big.Int).Quo(common, c.Denom())
		term.Mul(term, c.Num())
		term.Mul(term, raised(x.Num(), exponent))
		sum.Add(sum, term.Mul(term, raised(x.Denom(), degree-exponent)))
	}
	return new(big.Rat).SetFrac(sum, common.Mul(common, raised(x.Denom(), degree)))
}

// Derivative returns p′.
func (p Poly) Derivative() Poly {
	d := Poly{}
	for exponent, c := range p {
		d.addTerm(exponent-1, new(big.Rat).Mul(c, big.NewRat(int64(exponent), 1)))
	}
	return d
}

// Power returns x^exponent.
func Power(x *big.Rat, exponent int) *big.Rat {
	e := big.NewInt(int64(exponent))
	return new(big.Rat).SetFrac(new(big.Int).Exp(x.Num(), e, nil), new(big.Int).Exp(x.Denom(), e, nil))
}

// Rats reads numbers such as "0.9" and "2/3".
func Rats(texts ...string) []*big.Rat {
	var values []*big.Rat
	for _, text := range texts {
		r, _ := new(big.Rat).SetString(text)
		values = append(values, r)
	}
	return values
}

// IntegratedCDF returns the CDF of the singular value after the given ones, by
// direct integration of the joint density ∏σᵢ^(m−n) · ∏(σᵢ² − σⱼ²). It expands that
// Vandermonde determinant into n! monomials, so n must be small.
func IntegratedCDF(n, m int, given []*big.Rat) Poly {
	cdf := Poly{}
	for _, order := range combin.Permutations(n, n) {
		term, exponent := big.NewRat(1, 1), 0
		for j := n - 1; j >= 0; j-- {
			for _, earlier := range order[:j] {
				if earlier > order[j] {
					term.Neg(term)
				}
			}
			if j < len(given) {
				term.Mul(term, Power(given[j], 2*order[j]))
				continue
			}
			exponent += m - n + 2*order[j] + 1 // integrate σⱼ from 0 to the value above it
			term.Quo(term, big.NewRat(int64(exponent), 1))
		}
		cdf.addTerm(exponent, term)
	}
	upper := big.NewRat(1, 1)
	if len(given) > 0 {
		upper = given[len(given)-1]
	}
	return Poly{}.AddProduct(cdf, Poly{0: new(big.Rat).Inv(cdf.At(upper))})
}

// ExtremeUniforms returns n uniforms, many of them very near 0 or 1.
func ExtremeUniforms(r *rand.Rand, n int) []*big.Rat {
	u := make([]*big.Rat, n)
	for i := range u {
		u[i] = Rats(fmt.Sprintf("0.%de-%d", 1+r.IntN(999), []int{0, 0, 3, 15, 60}[r.IntN(5)]))[0]
		if r.IntN(2) == 0 {
			u[i].Sub(big.NewRat(1, 1), u[i])
		}
	}
	return u
}
