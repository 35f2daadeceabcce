package proof

import (
	"context"
	"math/big"
)

// A next is the law of the value that follows i others, with r = n − i still to come:
//
//	CDF(s) = (s/upper)^(r(m−i)) · P(s²)/P(upper²),
//
// where P is a polynomial of degree i·r. Two Pfaffians give P, up to constant factors.
type next struct {
	n, m   int
	radius *big.Rat
	above  []*big.Rat // strictly decreasing
}

func (l next) upper() *big.Rat {
	if len(l.above) == 0 {
		return l.radius
	}
	return l.above[len(l.above)-1]
}

func (l next) exponent() int64 { return int64(l.n-len(l.above)) * int64(l.m-len(l.above)) }

// cdf returns the CDF at some points in [0, upper], which all have one precision.
func (l next) cdf(ctx context.Context, points ...number) (cdfs []number, _ error) {
	upper := constant(l.upper(), points[0].prec)
	whole, err := l.polynomial(ctx, upper.times(upper))
	if err != nil {
		return nil, err
	}
	for _, s := range points {
		p, err := l.polynomial(ctx, s.times(s))
		if err != nil {
			return nil, err
		}
		cdfs = append(cdfs, s.over(upper).power(l.exponent()).times(p).over(whole))
	}
	return cdfs, nil
}

// polynomial returns P(t).
func (l next) polynomial(ctx context.Context, t number) (number, error) {
	var x []number
	for _, value := range l.above {
		x = append(x, constant(value, t.prec).power(2))
	}
	if l.hasFewAbove() {
		return l.overThoseAbove(ctx, x, t)
	}
	return l.overThoseToCome(ctx, x, t)
}

// overThoseToCome is de Bruijn's Pfaffian, of order r. With A = m − n + 1, αⱼ = A/2 + j, and the squares xₗ of the
// values above,
//
//	∏ₗ (1 − t·y/xₗ) = Σₐ bₐ·yᵃ    uⱼ = Σₐ bₐ/αⱼ₊ₐ    μₗ = Σₐ bₐ/(A+l+a)
//	Mⱼₖ = 2·Σₐ (bₐ/αⱼ₊ₐ)·μⱼ₊ₐ₊ₖ − uⱼ·uₖ,    and u is the last column.
func (l next) overThoseToCome(ctx context.Context, x []number, t number) (number, error) {
	zero, one, two := t.whole(0), t.whole(1), t.whole(2)
	r, excess := l.n-len(x), int64(l.m-l.n+1)
	b := []number{one}
	for _, square := range x {
		ratio := t.over(square)
		b = append(b, zero)
		for a := len(b) - 1; a > 0; a-- {
			b[a] = b[a].minus(ratio.times(b[a-1]))
		}
	}
	inverses := make([]number, 2*l.n+len(b)) // 1/(A+k)
	for k := range inverses {
		inverses[k] = one.over(t.whole(excess + int64(k)))
	}
	mu := make([]number, 2*r+len(b))
	for k := 0; k < len(mu) && r > 1 && ctx.Err() == nil; k++ {
		mu[k] = dot(b, inverses[k:])
	}
	u, terms := make([]number, r), make([][]number, r) // terms[j][a] is bₐ/αⱼ₊ₐ
	for j := range r {
		u[j] = zero
		for a := range b {
			terms[j] = append(terms[j], two.times(b[a]).times(inverses[2*(j+a)]))
			u[j] = u[j].plus(terms[j][a])
		}
	}
	entry := func(j, k int) number { return two.times(dot(terms[j], mu[j+k:])).minus(u[j].times(u[k])) }
	return skew(ctx, r, entry, func(j int) number { return u[j] }).pfaffian(ctx, one)
}

// dot returns Σ x[a]·y[a] over the length of x.
func dot(x, y []number) number {
	sum := x[0].times(y[0])
	for a := 1; a < len(x); a++ {
		sum = sum.plus(x[a].times(y[a]))
	}
	return sum
}

// overThoseAbove is the complementary Pfaffian, of order i, which serves a matrix of any size.
//
// With pⱼ = xⱼ/t, λ = (n−1)(m+1) and A = m − n + 1,
//
//	c(p) = Σⱼ C(n−1, j) · (m+1)…(m+j)/(j+1)! · (p−1)ʲ    W(p) = (1−p)·p·c′(p)
//	T(p, q) = [2·Wp·Wq + λ·(p+q−2pq)·cp·cq + A·((1−q)·Wp·cq + (1−p)·cp·Wq)] / (p−q)
//	          + 2·[q(1−p)·Wp·cq − p(1−q)·cp·Wq] / (p−q)²
//	P(t) = t^(ir + i(i−1)/2) · Pf[T(pⱼ, pₖ)],    and c is the last column.
//
// Here is why, in three steps. Constant factors do not matter, and next_test.go checks each step in exact fractions.
//
// 1. De Bruijn's matrix of order n, for nothing given and t = 1, is Qⱼₖ = (αₖ−αⱼ)/((αₖ+αⱼ)·αⱼ·αₖ), with the last
// column 1/αⱼ. The M of overThoseToCome is Q restricted to the polynomials in y that vanish at each pⱼ. By Jacobi's
// identity for complementary minors, its Pfaffian is that of Q⁻¹ between those points, over their Vandermonde product
// and over ∏pⱼʳ. Those two give the power of t. Each entry of Q⁻¹ is a ratio of two Pfaffians of Q's own kind, which
// Schur's identity turns into products. So, with gⱼ = αⱼ·∏ (αⱼ+αₗ)/(αⱼ−αₗ) over l ≠ j, what we need are
//
//	K(p, q) = Σⱼₖ gⱼ·gₖ·(αⱼ−αₖ)/(αⱼ+αₖ)·pʲ·qᵏ    and the last column    G(p) = Σⱼ gⱼ·pʲ.
//
// 2. G is a multiple of c. The ratio gⱼ₊₁/gⱼ is (j+1−n)(j+m+1)/((j+A)(j+1)), so G solves the hypergeometric equation
//
//	p(1−p)·G″ + (A − (A+2)·p)·G′ + λ·G = 0.
//
// In powers of p − 1, that equation makes term j the one before it times (n−j)(m+j)/(j(j+1))·(p−1), as in c.
//
// 3. K is a multiple of T. The operator D = p·∂/∂p + q·∂/∂q + A multiplies pʲ·qᵏ by αⱼ + αₖ, and so
//
//	D K = p·G′(p)·G(q) − G(p)·q·G′(q),    while    D T = nm·(p·c′(p)·c(q) − c(p)·q·c′(q)).
//
// For the second, differentiate T, and replace c″ from the equation of step 2. So D sends the difference of K and a
// multiple of T to 0. Since W(0) = 0, the polynomial (p−q)²·T has no term of degree below 2. That difference is
// therefore a sum of homogeneous parts of degrees d ≥ 0. D multiplies each by d + A > 0, so each is 0.
func (l next) overThoseAbove(ctx context.Context, x []number, t number) (number, error) {
	n, i := int64(l.n), int64(len(x))
	points := make([]kernelPoint, i)
	for j := range x {
		points[j] = l.kernelPoint(ctx, x[j].over(t))
	}
	entry := func(j, k int) number { return l.kernel(points[j], points[k]) }
	pf, err := skew(ctx, len(x), entry, func(j int) number { return points[j].c }).pfaffian(ctx, t.whole(1))
	ratio := t.over(constant(l.upper(), t.prec).power(2)) // a constant factor keeps its power within range
	return pf.times(ratio.power(i*(n-i) + i*(i-1)/2)), err
}

// A kernelPoint is p, c(p) and W(p).
type kernelPoint struct{ p, c, w number }

func (l next) kernelPoint(ctx context.Context, p number) kernelPoint {
	n, m, one := int64(l.n), int64(l.m), p.whole(1)
	y, c, slope := p.minus(one), one, p.whole(0)
	for j := n - 1; j >= 1 && ctx.Err() == nil; j-- { // Horner's rule in y
		ratio := p.whole((n - j) * (m + j)).over(p.whole(j * (j + 1)))
		slope = ratio.times(c.plus(y.times(slope)))
		c = one.plus(ratio.times(y).times(c))
	}
	return kernelPoint{p, c, one.minus(p).times(p).times(slope)}
}

// kernel returns T.
func (l next) kernel(a, b kernelPoint) number {
	n, m, p, q := int64(l.n), int64(l.m), a.p, b.p
	one, two, lambda, excess := p.whole(1), p.whole(2), p.whole((n-1)*(m+1)), p.whole(m-n+1)
	left := one.minus(q).times(a.w).times(b.c)
	right := one.minus(p).times(a.c).times(b.w)
	mixed := p.plus(q).minus(two.times(p).times(q)).times(a.c).times(b.c)
	first := two.times(a.w).times(b.w).plus(lambda.times(mixed)).plus(excess.times(left.plus(right)))
	second := q.times(one.minus(p)).times(a.w).times(b.c).minus(p.times(one.minus(q)).times(a.c).times(b.w))
	inverse := one.over(p.minus(q))
	return first.plus(two.times(second).times(inverse)).times(inverse)
}
