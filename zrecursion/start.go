package zrecursion

import (
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// A start holds the recursion's first matrix and vector exactly. With
// αⱼ = (m−n+1)/2 + j, the inverse of the paper's Q₀ has the closed form
//
//	Tⱼₖ = gⱼ gₖ (αⱼ−αₖ)/(αⱼ+αₖ),   cⱼ = gⱼ = αⱼ ∏ (αⱼ+αₗ)/(αⱼ−αₗ) over l ≠ j,
//
// and both are integers up to a common factor, which no law depends on.
//
// They are the coefficients of T(p, q) = Σ Tⱼₖ pʲ qᵏ and c(p) = Σ cⱼ pʲ. A start
// expands them about the middle of the spectrum instead of about 0. About 0, the
// bits lost would grow with m.
type start struct {
	t     [][]big.Int
	c     []big.Int
	shift int // the coefficient of pʲ is stored divided by 2^(shift·j)
}

func newStart(n, m int, centre float64) *start {
	g := make([]big.Int, n)
	for j := range g {
		g[j].Binomial(int64(n-1), int64(j))
		for l := range n {
			g[j].Mul(&g[j], big.NewInt(int64(m-n+1+j+l)))
		}
		if j%2 == 1 {
			g[j].Neg(&g[j])
		}
	}
	exactCentre := new(big.Rat).SetFloat64(centre)
	s := &start{t: make([][]big.Int, n), c: g, shift: exactCentre.Denom().BitLen() - 1}
	for j := range n {
		s.t[j] = make([]big.Int, n)
		for k := range n {
			entry := s.t[j][k].Mul(&g[j], &g[k])
			entry.Quo(entry.Mul(entry, big.NewInt(int64(j-k))), big.NewInt(int64(m-n+1+j+k)))
		}
	}
	s.recentre(exactCentre.Num(), func(j int) *big.Int { return &s.c[j] })
	for l := range n {
		s.recentre(exactCentre.Num(), func(j int) *big.Int { return &s.t[l][j] })
	}
	for l := range n {
		s.recentre(exactCentre.Num(), func(j int) *big.Int { return &s.t[j][l] })
	}
	return s
}

// recentre substitutes (numerator + p)/2^shift for a polynomial's variable, and
// clears the denominator.
func (s *start) recentre(numerator *big.Int, coefficient func(j int) *big.Int) {
	n := len(s.c)
	for j := range n {
		coefficient(j).Lsh(coefficient(j), uint(s.shift*(n-1-j)))
	}
	var product big.Int
	for low := range n - 1 {
		for j := n - 2; j >= low; j-- {
			coefficient(j).Add(coefficient(j), product.Mul(numerator, coefficient(j+1)))
		}
	}
}

// round returns T's upper triangle and c at the given precision.
func (s *start) round(prec uint) (t skew, c []big.Float) {
	n := len(s.c)
	t, c = newSkew(n, prec), bigmath.Vector(n, prec)
	for k := range n {
		c[k].SetMantExp(c[k].SetInt(&s.c[k]), s.shift*k)
		for j := range k {
			t[k][j].SetMantExp(t[k][j].SetInt(&s.t[j][k]), s.shift*(j+k))
		}
	}
	return t, c
}
