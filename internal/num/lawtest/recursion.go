package lawtest

import (
	"errors"
	"math/big"
)

// RecursionDensities runs the paper's Algorithm 2 in exact rationals, for n ≥ 4, and
// returns the unnormalised density of each of σ₂ … σₙ given the values before it.
// inverses holds Q₀⁻¹ and Q₁⁻¹. With divide set, each new Z is divided by the previous
// pivot of its chain; without, the recursion is as printed.
func RecursionDensities(n, m int, inverses [2][][]*big.Rat, sigma []*big.Rat, divide bool) ([]Poly, error) {
	beta, one := n*(n-1)/2, big.NewRat(1, 1)
	var chains [2][][]Poly
	top := 2 * beta
	if divide {
		top = beta
	}
	for parity, inverse := range inverses {
		// Bordering rows never reach the leading block, since h is zero there.
		chains[parity] = polyMatrix(n, func(j, k int) Poly {
			return Poly{}.addProduct(Poly{top - j - k: inverse[j][k]}, Poly{0: one})
		})
	}
	h := func(s *big.Rat) []Poly { return polyRow(n, func(k int) Poly { return Poly{0: power(s, 2*k)} }) }
	divisors := [2]Poly{{beta: one}, {beta: one}}
	var densities []Poly
	for i := 2; i <= n; i++ {
		z, exponent := chains[i%2], (m-n)*(n-i+1)+n-i
		if !divide {
			exponent -= 2 * beta * (i - 1 - i%2)
		}
		a := h(sigma[i-2-i%2])
		b := polyRow(n, func(k int) Poly { return Poly{k: one} })
		if i%2 == 1 {
			b = h(sigma[i-2])
		}
		density := Poly{}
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
		chains[i%2] = polyMatrix(n, func(j, k int) Poly {
			negated := Poly{}.addProduct(za[j], Poly{0: big.NewRat(-1, 1)})
			entry := Poly{}.addProduct(pivot, z[j][k]).addProduct(zb[j], za[k]).addProduct(negated, zb[k])
			exact := true
			if divide {
				entry, exact = entry.over(divisors[i%2])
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

func polyRow(n int, entry func(k int) Poly) []Poly {
	row := make([]Poly, n)
	for k := range row {
		row[k] = entry(k)
	}
	return row
}

func polyMatrix(n int, entry func(j, k int) Poly) [][]Poly {
	rows := make([][]Poly, n)
	for j := range rows {
		rows[j] = polyRow(n, func(k int) Poly { return entry(j, k) })
	}
	return rows
}

func dot(x, y []Poly) Poly {
	sum := Poly{}
	for k := range x {
		sum.addProduct(x[k], y[k])
	}
	return sum
}

func apply(z [][]Poly, x []Poly) []Poly {
	return polyRow(len(z), func(j int) Poly { return dot(z[j], x) })
}
