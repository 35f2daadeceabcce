package published

import (
	"errors"
	"maps"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/lawtest"
)

type poly = lawtest.Poly

// recursionDensities runs the paper's Algorithm 2 in exact rationals, for n ≥ 4, and
// returns the unnormalised density of each of σ₂ … σₙ given the values before it.
// inverses holds Q₀⁻¹ and Q₁⁻¹. With divide set, each new Z is divided by the previous
// pivot of its chain; without, the recursion is as printed.
func recursionDensities(n, m int, inverses [2][][]*big.Rat, sigma []*big.Rat, divide bool) ([]poly, error) {
	beta, one := n*(n-1)/2, big.NewRat(1, 1)
	var chains [2][][]poly
	top := 2 * beta
	if divide {
		top = beta
	}
	for parity, inverse := range inverses {
		// Bordering rows never reach the leading block, since h is zero there.
		chains[parity] = polyMatrix(n, func(j, k int) poly {
			return poly{}.AddProduct(poly{top - j - k: inverse[j][k]}, poly{0: one})
		})
	}
	h := func(s *big.Rat) []poly { return polyRow(n, func(k int) poly { return poly{0: lawtest.Power(s, 2*k)} }) }
	divisors := [2]poly{{beta: one}, {beta: one}}
	var densities []poly
	for i := 2; i <= n; i++ {
		z, exponent := chains[i%2], (m-n)*(n-i+1)+n-i
		if !divide {
			exponent -= 2 * beta * (i - 1 - i%2)
		}
		a := h(sigma[i-2-i%2])
		b := polyRow(n, func(k int) poly { return poly{k: one} })
		if i%2 == 1 {
			b = h(sigma[i-2])
		}
		density := poly{}
		for k, c := range dot(a, apply(z, b)) {
			density[2*k+exponent] = c
		}
		densities = append(densities, density)
		if i+2 > n {
			continue
		}
		if i%2 == 0 {
			b = h(sigma[i-1])
		}
		pivot, err := dot(a, apply(z, b)), error(nil)
		// For a skew Z, Z·H·Z = (Z·b)(Z·a)ᵀ − (Z·a)(Z·b)ᵀ.
		za, zb := apply(z, a), apply(z, b)
		chains[i%2] = polyMatrix(n, func(j, k int) poly {
			negated := poly{}.AddProduct(za[j], poly{0: big.NewRat(-1, 1)})
			entry := poly{}.AddProduct(pivot, z[j][k]).AddProduct(zb[j], za[k]).AddProduct(negated, zb[k])
			exact := true
			if divide {
				entry, exact = divided(entry, divisors[i%2])
			}
			if !exact {
				err = errors.New("the division left a remainder")
			}
			return entry
		})
		divisors[i%2] = pivot
		if err != nil {
			return nil, err
		}
	}
	return densities, nil
}

func polyRow(n int, entry func(k int) poly) []poly {
	row := make([]poly, n)
	for k := range row {
		row[k] = entry(k)
	}
	return row
}

func polyMatrix(n int, entry func(j, k int) poly) [][]poly {
	rows := make([][]poly, n)
	for j := range rows {
		rows[j] = polyRow(n, func(k int) poly { return entry(j, k) })
	}
	return rows
}

func dot(x, y []poly) poly {
	sum := poly{}
	for k := range x {
		sum.AddProduct(x[k], y[k])
	}
	return sum
}

func apply(z [][]poly, x []poly) []poly {
	return polyRow(len(z), func(j int) poly { return dot(z[j], x) })
}

// divided returns p/divisor, and whether the division was exact. It consumes p.
func divided(p, divisor poly) (poly, bool) {
	quotient := poly{}
	_, top := divisor.Exponents()
	for len(p) > 0 {
		_, lead := p.Exponents()
		if lead < top {
			return quotient, false
		}
		quotient[lead-top] = new(big.Rat).Quo(p[lead], divisor[top])
		p.AddProduct(poly{lead - top: new(big.Rat).Neg(quotient[lead-top])}, divisor)
	}
	return quotient, true
}

// proportional reports whether p is a constant times q.
func proportional(p, q poly) bool {
	low, _ := p.Exponents()
	return q[low] != nil && maps.EqualFunc(p, q, func(x, y *big.Rat) bool {
		return new(big.Rat).Mul(x, q[low]).Cmp(new(big.Rat).Mul(y, p[low])) == 0
	})
}
