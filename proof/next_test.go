package proof

import (
	"math/big"
	"testing"
)

// These tests follow the derivation at overThoseAbove, in exact fractions.

func whole(k int) *big.Rat { return big.NewRat(int64(k), 1) }

func sum(terms ...*big.Rat) *big.Rat {
	total := whole(0)
	for _, term := range terms {
		total.Add(total, term)
	}
	return total
}

func product(factors ...*big.Rat) *big.Rat {
	total := whole(1)
	for _, factor := range factors {
		total.Mul(total, factor)
	}
	return total
}

func difference(x, y *big.Rat) *big.Rat { return new(big.Rat).Sub(x, y) }
func quotient(x, y *big.Rat) *big.Rat   { return new(big.Rat).Quo(x, y) }

// polynomialAt returns Σ coefficient(j)·xʲ over j < n.
func polynomialAt(x *big.Rat, n int, coefficient func(j int) *big.Rat) *big.Rat {
	value := whole(0)
	for j := n - 1; j >= 0; j-- {
		value = sum(product(value, x), coefficient(j))
	}
	return value
}

// A schur holds the α and the g of one size.
type schur struct {
	n, m     int
	alpha, g []*big.Rat
}

func schurSizes() (all []schur) {
	for n := 1; n <= 7; n++ {
		for _, m := range []int{n, n + 1, n + 2, 1e9} {
			s := schur{n: n, m: m}
			for j := range n {
				s.alpha = append(s.alpha, big.NewRat(int64(m-n+1+2*j), 2))
			}
			for j, g := range s.alpha {
				for l := range n {
					if l != j {
						g = quotient(g, s.ratio(j, l))
					}
				}
				s.g = append(s.g, g)
			}
			all = append(all, s)
		}
	}
	return all
}

func (s schur) ratio(j, k int) *big.Rat {
	return quotient(difference(s.alpha[j], s.alpha[k]), sum(s.alpha[j], s.alpha[k]))
}

// inverse returns the coefficient of pʲ·qᵏ in K.
func (s schur) inverse(j, k int) *big.Rat { return product(s.g[j], s.g[k], s.ratio(j, k)) }

// For an even n, K holds −Q⁻¹ and g is Q⁻¹ times the last column. For an odd n, Q has that column, and K and g
// together hold its inverse.
func TestKAndGInvertDeBruijnsMatrix(t *testing.T) {
	for _, s := range schurSizes() {
		odd := whole(s.n % 2)
		for j := range s.n {
			q := func(l int) *big.Rat { return quotient(s.ratio(l, j), product(s.alpha[j], s.alpha[l])) }
			timesG := polynomialAt(whole(1), s.n, func(l int) *big.Rat { return product(q(l), s.g[l]) })
			if want := quotient(difference(whole(1), odd), s.alpha[j]); timesG.Cmp(want) != 0 {
				t.Errorf("%d×%d: row %d of Q·g is %v, want %v", s.n, s.m, j, timesG, want)
			}
			for k := range s.n {
				got := polynomialAt(whole(1), s.n, func(l int) *big.Rat { return product(q(l), s.inverse(k, l)) })
				got = sum(got, quotient(product(odd, s.g[k]), s.alpha[j]))
				if j == k && got.Cmp(whole(1)) != 0 || j != k && got.Sign() != 0 {
					t.Errorf("%d×%d: entry %d, %d of Q·Q⁻¹ is %v", s.n, s.m, j, k, got)
				}
			}
		}
	}
}

// A dual is a function of p and q, and its image under p·∂/∂p + q·∂/∂q.
type dual struct{ value, slope *big.Rat }

func fixed(x *big.Rat) dual { return dual{x, whole(0)} }

func (x dual) plus(y dual) dual  { return dual{sum(x.value, y.value), sum(x.slope, y.slope)} }
func (x dual) minus(y dual) dual { return x.plus(y.times(fixed(whole(-1)))) }

func (x dual) times(factors ...dual) dual {
	for _, y := range factors {
		x = dual{product(x.value, y.value), sum(product(x.slope, y.value), product(x.value, y.slope))}
	}
	return x
}

// closedForm returns T, for any values of c and W at p and at q.
func closedForm(excess, lambda *big.Rat, atP, atQ [3]*big.Rat) dual {
	one, two := fixed(whole(1)), fixed(whole(2))
	// By W's definition, p·c′ = W/(1−p). By the hypergeometric equation, p·W′ = (1 − A·(1−p))·p·c′ − λ·p·c.
	duals := func(at [3]*big.Rat) (_, _, _ dual) {
		p, c, w := at[0], at[1], at[2]
		ofC := quotient(w, difference(whole(1), p))
		return dual{p, p}, dual{c, ofC}, dual{w, difference(ofC, sum(product(excess, w), product(lambda, p, c)))}
	}
	p, cp, wp := duals(atP)
	q, cq, wq := duals(atQ)
	reciprocal := quotient(whole(1), p.minus(q).value)
	inverse := dual{reciprocal, product(whole(-1), reciprocal)} // which is homogeneous of degree −1
	first := two.times(wp, wq).
		plus(fixed(lambda).times(p.plus(q).minus(two.times(p, q)), cp, cq)).
		plus(fixed(excess).times(one.minus(q).times(wp, cq).plus(one.minus(p).times(cp, wq))))
	second := q.times(one.minus(p), wp, cq).minus(p.times(one.minus(q), cp, wq))
	return first.times(inverse).plus(two.times(second, inverse, inverse))
}

// Times (p−q)²·(1−p)·(1−q), the two sides are polynomials of degree at most 4 in each of p and q, and at most 2 in
// each of A and λ. They are linear in (c, W) at p, and at q. So this grid proves the identity for every n and m.
func TestTheClosedFormSolvesItsDifferentialEquation(t *testing.T) {
	var atP, atQ [][3]*big.Rat
	for k := range 5 {
		for c := range 2 {
			atP = append(atP, [3]*big.Rat{whole(2 + k), whole(c), whole(1 - c)})
			atQ = append(atQ, [3]*big.Rat{whole(-k), whole(c), whole(1 - c)})
		}
	}
	euler := func(at [3]*big.Rat) *big.Rat { return quotient(at[2], difference(whole(1), at[0])) } // p·c′(p)
	for k := range 9 {
		excess, lambda := whole(1+k/3), whole(k%3)
		for _, p := range atP {
			for _, q := range atQ {
				form := closedForm(excess, lambda, p, q)
				want := product(sum(excess, lambda), difference(product(euler(p), q[1]), product(p[1], euler(q)))) // A + λ = nm
				if got := sum(form.slope, product(excess, form.value)); got.Cmp(want) != 0 {
					t.Fatalf("A = %v, λ = %v, at %v and %v: D T is %v, want %v", excess, lambda, p, q, got, want)
				}
			}
		}
	}
}

// The two identities are G = (nm/2)·c and K = (nm/4)·T. The prover's own intervals must hold the same numbers.
func TestTheClosedFormsAreTheSums(t *testing.T) {
	const prec = 600
	for _, s := range schurSizes() {
		law, half := next{n: s.n, m: s.m}, big.NewRat(int64(s.n)*int64(s.m), 2)
		terms := []*big.Rat{whole(1)} // of c, in powers of p − 1
		for j := 1; j < s.n; j++ {
			terms = append(terms, product(terms[j-1], whole(s.n-j), big.NewRat(int64(s.m+j), int64(j*(j+1)))))
		}
		at := func(p *big.Rat) ([3]*big.Rat, kernelPoint) {
			y := difference(p, whole(1))
			c := polynomialAt(y, s.n, func(j int) *big.Rat { return terms[j] })
			w := product(whole(-1), p, polynomialAt(y, s.n, func(j int) *big.Rat { return product(whole(j), terms[j]) }))
			point := law.kernelPoint(t.Context(), constant(p, prec))
			g := polynomialAt(p, s.n, func(j int) *big.Rat { return s.g[j] })
			if g.Cmp(product(half, c)) != 0 || !point.c.holds(c) || !point.w.holds(w) {
				t.Errorf("%d×%d at %v: G is %v, and c is %v or %v", s.n, s.m, p, g, c, point.c.low)
			}
			return [3]*big.Rat{p, c, w}, point
		}
		for j := range s.n { // G has n coefficients
			p, q := big.NewRat(int64(4+j), 3), big.NewRat(int64(50-j), 7)
			exactP, pointP := at(p)
			exactQ, pointQ := at(q)
			form := closedForm(whole(s.m-s.n+1), product(whole(s.n-1), whole(s.m+1)), exactP, exactQ).value
			k := polynomialAt(p, s.n, func(j int) *big.Rat {
				return polynomialAt(q, s.n, func(k int) *big.Rat { return s.inverse(j, k) })
			})
			if got := law.kernel(pointP, pointQ); k.Cmp(product(half, big.NewRat(1, 2), form)) != 0 || !got.holds(form) {
				t.Errorf("%d×%d at %v and %v: K is %v, and T is %v or %v", s.n, s.m, p, q, k, form, got.low)
			}
		}
	}
}
