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
// Let Q be de Bruijn's matrix of order n, for nothing given and t = 1. The M above is Q restricted to the polynomials
// that vanish at the points pⱼ = xⱼ/t. By Jacobi's identity for complementary minors, its Pfaffian is that of Q⁻¹
// between those points, over their Vandermonde product. Q is Schur's matrix (αₖ−αⱼ)/(αₖ+αⱼ), scaled, whose inverse is
// known, and T is the sum Σ Q⁻¹ⱼₖ·pʲ·qᵏ in closed form, up to a constant. That closed form is checked, against the other
// Pfaffian and against direct integration, but it is not derived here. With λ = (n−1)(m+1) and A = m − n + 1,
//
//	c(p) = Σⱼ C(n−1, j) · (m+1)…(m+j)/(j+1)! · (p−1)ʲ    W(p) = (1−p)·p·c′(p)
//	T(p, q) = [2·Wp·Wq + λ·(p+q−2pq)·cp·cq + A·((1−q)·Wp·cq + (1−p)·cp·Wq)] / (p−q)
//	          + 2·[q(1−p)·Wp·cq − p(1−q)·cp·Wq] / (p−q)²
//	P(t) = t^(ir + i(i−1)/2) · Pf[T(pⱼ, pₖ)],    and c is the last column.
func (l next) overThoseAbove(ctx context.Context, x []number, t number) (number, error) {
	n, m, i := int64(l.n), int64(l.m), int64(len(x))
	one, two := t.whole(1), t.whole(2)
	lambda, excess := t.whole((n-1)*(m+1)), t.whole(m-n+1)
	p, c, w := make([]number, i), make([]number, i), make([]number, i)
	for j := range x {
		p[j] = x[j].over(t)
		var slope number
		c[j], slope = l.series(ctx, p[j].minus(one))
		w[j] = one.minus(p[j]).times(p[j]).times(slope)
	}
	entry := func(j, k int) number {
		p, q := p[j], p[k]
		left := one.minus(q).times(w[j]).times(c[k])
		right := one.minus(p).times(c[j]).times(w[k])
		mixed := p.plus(q).minus(two.times(p).times(q)).times(c[j]).times(c[k])
		first := two.times(w[j]).times(w[k]).plus(lambda.times(mixed)).plus(excess.times(left.plus(right)))
		second := q.times(one.minus(p)).times(w[j]).times(c[k]).minus(p.times(one.minus(q)).times(c[j]).times(w[k]))
		inverse := one.over(p.minus(q))
		return first.plus(two.times(second).times(inverse)).times(inverse)
	}
	pf, err := skew(ctx, len(x), entry, func(j int) number { return c[j] }).pfaffian(ctx, one)
	ratio := t.over(constant(l.upper(), t.prec).power(2)) // a constant factor keeps its power within range
	return pf.times(ratio.power(i*(n-i) + i*(i-1)/2)), err
}

// series returns c and c′ at p = 1 + y. Term j of c is term j−1 times (n−j)(m+j)/(j(j+1))·y.
func (l next) series(ctx context.Context, y number) (c, slope number) {
	n, m := int64(l.n), int64(l.m)
	c, slope = y.whole(1), y.whole(0)
	for j := n - 1; j >= 1 && ctx.Err() == nil; j-- { // Horner's rule
		ratio := y.whole((n - j) * (m + j)).over(y.whole(j * (j + 1)))
		slope = ratio.times(c.plus(y.times(slope)))
		c = y.whole(1).plus(ratio.times(y).times(c))
	}
	return c, slope
}
