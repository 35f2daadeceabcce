package marginal

import (
	"math/big"

	"github.com/ballsample/ballsample/internal/num/lawtest"
)

// exponents are those of σ₁ … σ₅ in a monomial.
type exponents [5]int

// jointDensity expands ∏σᵢ^(β(m−n+1)−1) · ∏(σᵢ² − σⱼ²)^β into monomials.
func jointDensity(n, m, beta int) map[exponents]int64 {
	var lowest exponents
	for i := range n {
		lowest[i] = beta*(m-n+1) - 1
	}
	density := map[exponents]int64{lowest: 1}
	for i := range n {
		for j := i + 1; j < n; j++ {
			for range beta {
				product := map[exponents]int64{}
				for e, c := range density {
					withI, withJ := e, e
					withI[i] += 2
					withJ[j] += 2
					product[withI] += c
					product[withJ] -= c
				}
				density = product
			}
		}
	}
	return density
}

func addTerm(p lawtest.Poly, exponent int, c *big.Rat) {
	if p[exponent] == nil {
		p[exponent] = new(big.Rat)
	}
	p[exponent].Add(p[exponent], c)
}

// integratedCDF returns the CDF of σ_index by integrating the joint density, monomial by monomial, over
// the decreasing σ of which fewer than index are above s. It shares no formula with the package.
func integratedCDF(n, m, index, beta int) lawtest.Poly {
	cdf := lawtest.Poly{}
	for e, c := range jointDensity(n, m, beta) {
		upper := lawtest.Poly{0: big.NewRat(c, 1)} // the integral over the values above s
		for above := range index {
			lower, power := big.NewRat(1, 1), 0 // that over the others is lower·s^power
			for i := n - 1; i >= above; i-- {
				power += e[i] + 1
				lower.Quo(lower, big.NewRat(int64(power), 1))
			}
			next := lawtest.Poly{}
			for exponent, coefficient := range upper {
				addTerm(cdf, exponent+power, new(big.Rat).Mul(coefficient, lower))

				raised := exponent + e[above] + 1
				integral := new(big.Rat).Quo(coefficient, big.NewRat(int64(raised), 1))
				addTerm(next, 0, integral)
				addTerm(next, raised, integral.Neg(integral))
			}
			upper = next
		}
	}
	total := cdf.At(ratOne)
	for _, c := range cdf {
		c.Quo(c, total)
	}
	return cdf
}

// rationalMoments returns the mean and the variance of a law on [0, 1].
func rationalMoments(cdf lawtest.Poly) (mean, variance *big.Rat) {
	mean, variance = new(big.Rat), new(big.Rat)
	for exponent, c := range cdf {
		e := int64(exponent)
		mean.Add(mean, new(big.Rat).Mul(c, big.NewRat(e, e+1)))
		variance.Add(variance, new(big.Rat).Mul(c, big.NewRat(e, e+2)))
	}
	return mean, variance.Sub(variance, new(big.Rat).Mul(mean, mean))
}
