package published

import (
	"math"
	"math/big"
)

// size holds n ≤ m, and its methods the paper's definitions, with i counted from 1.
type size struct{ n, m int }

func (s size) beta() int    { return s.n * (s.n - 1) / 2 }
func (s size) e1(i int) int { return (s.m-s.n)*(s.n-i+1) + s.n - i }
func (s size) e2(i int) int { return -2 * s.beta() * (i - 1 - i%2) }

// doublings returns 2^(⌊i/2⌋−1): how much the recursion has multiplied Z's exponents.
func doublings(i int) float64 { return math.Ldexp(1, i/2-1) }

// Exponents are the columns of the paper's Table 2 that describe exponent cancelling.
type Exponents struct {
	E3   float64 `json:"e3_2"`
	E1   int     `json:"e1_n"`
	E2   int     `json:"e2_n"`
	TwoD float64 `json:"two_d_n"`
}

// TableExponents computes them for 2 ≤ n ≤ m.
func TableExponents(n, m int) Exponents {
	s := size{n, m}
	e := Exponents{E1: s.e1(n), E2: s.e2(n), TwoD: 2 * doublings(n) * float64((n-1)*(n-2))}
	e.E3 = min(float64(max(-(e.E1+e.E2), 0)), e.TwoD) / doublings(n)
	return e
}

// pairs returns the arguments (a, b) of h in the updates that precede value i, and
// the start of the pair that gives its density. They index σ from 0.
func pairs(i int) (updates [][2]int, last int) {
	for ; last+4 <= i; last += 2 {
		updates = append(updates, [2]int{last, last + 1})
	}
	return updates, last
}

// q returns Q₀ for parity 0 and Q₁ for parity 1: S, bordered by F, by ones, or by both.
func (s size) q(parity int) [][]*big.Rat {
	twice := func(j int) int64 { return int64(s.m - s.n + 1 + 2*j) } // 2(j+1+v)
	f := func(j int) *big.Rat { return big.NewRat(2, twice(j)) }
	var borders []func(int) *big.Rat
	if (s.n+parity)%2 == 1 {
		borders = append(borders, f)
	}
	if parity == 1 {
		borders = append(borders, func(int) *big.Rat { return big.NewRat(1, 1) })
	}
	q := make([][]*big.Rat, s.n+len(borders))
	for j := range q {
		for k := range q {
			entry := new(big.Rat)
			switch {
			case j < s.n && k < s.n:
				entry.Mul(entry.Mul(f(j), f(k)), big.NewRat(2*int64(j-k), twice(j)+twice(k)))
			case j < s.n:
				entry = borders[k-s.n](j)
			case k < s.n:
				entry.Neg(borders[j-s.n](k))
			}
			q[j] = append(q[j], entry)
		}
	}
	return q
}

// exactInverse inverts a non-singular matrix by Gauss–Jordan elimination.
func exactInverse(a [][]*big.Rat) [][]*big.Rat {
	n := len(a)
	for j := range a {
		for k := range n {
			a[j] = append(a[j], new(big.Rat))
			if j == k {
				a[j][n+k].SetInt64(1)
			}
		}
	}
	for column := range n {
		pivot := column
		for a[pivot][column].Sign() == 0 {
			pivot++
		}
		a[column], a[pivot] = a[pivot], a[column]
		scale := new(big.Rat).Inv(a[column][column])
		for _, entry := range a[column] {
			entry.Mul(entry, scale)
		}
		for j, row := range a {
			factor := new(big.Rat).Set(row[column])
			for k := column; k < 2*n && j != column; k++ {
				row[k].Sub(row[k], new(big.Rat).Mul(factor, a[column][k]))
			}
		}
	}
	for j := range a {
		a[j] = a[j][n:]
	}
	return a
}
