package proof

import (
	"context"
	"math/big"
	"math/bits"

	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// An alone is the law of one singular value, with nothing given, on the unit ball.
//
// Let N count the values below s, so that P(σₖ ≤ s) = P(N > n − k). Then E z^N = w(z)/w(1). With aⱼ = m − n + 1 + 2j
// and τⱼ = s^aⱼ, for j from 0 to n − 1,
//
//	real:     w(z) = Pf[((aₖ−aⱼ)/(aₖ+aⱼ)·(1 + (z²−1)·τⱼ·τₖ) + (z−1)·(τⱼ−τₖ)) / (aⱼ·aₖ)]
//	          and the last column is (1 + (z−1)·τⱼ)/aⱼ
//	complex:  w(z) = det[(1 + (z−1)·τⱼ·τₖ) / (aⱼ+aₖ)].
type alone struct {
	n, m      int
	isComplex bool
	index     int // from 1, or Any
	workers   int
}

// degree returns the degree of the CDF as a polynomial in s. The largest value has the CDF s^degree.
func (l alone) degree() int64 {
	if l.isComplex {
		return 2 * int64(l.n) * int64(l.m)
	}
	return int64(l.n) * int64(l.m)
}

// nodes returns at how many of z = 0, 1, … w is needed. The smallest value's law needs only P(N = 0) = w(0)/w(1).
func (l alone) nodes() int {
	switch l.index {
	case 1:
		return 0
	case l.n:
		return 2
	}
	return l.n + 1
}

// tails returns the CDF and the survival at s strictly between 0 and 1.
func (l alone) tails(ctx context.Context, s number) (cdf, survival number, err error) {
	zero, one := s.whole(0), s.whole(1)
	if l.index == 1 {
		cdf = s.power(l.degree())
		return cdf, one.minus(cdf), nil
	}
	z, w := make([]number, l.nodes()), make([]number, l.nodes())
	err = parallel.Try(ctx, l.workers, len(z), func(ctx context.Context, _, k int) (err error) {
		defer progress.Add(ctx, 1/float64(len(z)))
		z[k] = s.whole(int64(k))
		w[k], err = l.generating(ctx, s, z[k])
		return err
	})
	if err != nil {
		return zero, zero, err
	}
	total := w[1]
	if l.index == l.n {
		survival = w[0].over(total)
		return one.minus(survival), survival, nil
	}
	masses, err := interpolate(ctx, z, w)
	cdf, survival = zero, zero
	for count, mass := range masses {
		switch {
		case l.index == Any: // a value picked at random is below s with the chance N/n
			cdf = cdf.plus(mass.times(s.whole(int64(count))).over(s.whole(int64(l.n))))
			survival = survival.plus(mass.times(s.whole(int64(l.n - count))).over(s.whole(int64(l.n))))
		case count > l.n-l.index:
			cdf = cdf.plus(mass)
		default:
			survival = survival.plus(mass)
		}
	}
	return cdf.over(total), survival.over(total), err
}

// generating returns w(z).
func (l alone) generating(ctx context.Context, s, z number) (number, error) {
	one := s.whole(1)
	a, tau := make([]number, l.n), make([]number, l.n)
	for j := range a {
		exponent := int64(l.m - l.n + 1 + 2*j)
		a[j], tau[j] = s.whole(exponent), s.power(exponent)
	}
	zLessOne, zSquaredLessOne := z.minus(one), z.times(z).minus(one)
	if l.isComplex {
		m := newTriangle(l.n)
		for j := 0; j < l.n && ctx.Err() == nil; j++ {
			for k := j; k < l.n; k++ {
				m[j][k] = one.plus(zLessOne.times(tau[j]).times(tau[k])).over(a[j].plus(a[k]))
			}
		}
		return m.determinant(ctx, one)
	}
	entry := func(j, k int) number {
		both := one.plus(zSquaredLessOne.times(tau[j]).times(tau[k]))
		sum := a[k].minus(a[j]).over(a[k].plus(a[j])).times(both).plus(zLessOne.times(tau[j].minus(tau[k])))
		return sum.over(a[j].times(a[k]))
	}
	last := func(j int) number { return one.plus(zLessOne.times(tau[j])).over(a[j]) }
	return skew(ctx, l.n, entry, last).pfaffian(ctx, one)
}

// denominatorBits bounds the length of the denominators of the tails and of the density, at a fraction s.
//
// Multiply w by each aⱼ and each aⱼ + aₖ that its entries are divided by, and by q^degree for the denominator q of s.
// Its coefficients are then whole numbers, and so are their derivatives. By Schur's and Cauchy's identities, w(1)
// becomes q^degree times fewer than n² differences aₖ − aⱼ, which are below 2n. Any divides by n once more.
func (l alone) denominatorBits(s *big.Rat) int64 {
	// Only an exact 0 is within 2^−beyondReach of 0, so a factor may stop there. Then the product cannot overflow.
	const beyondReach = 2 * mostExponent
	length := min(l.degree(), beyondReach) * min(int64(s.Denom().BitLen()), beyondReach)
	if l.index == 1 {
		return length
	}
	return length + (int64(l.n)*int64(l.n)+1)*int64(bits.Len(uint(2*l.n)))
}

// endDensity returns the density at 0, or at 1 if atOne. Two values lie near an end with a chance of higher order,
// so only the outermost has a density there. At 1 that is the largest, whose CDF is s^degree. At 0 the density
// is 0 unless w has a term in s¹. Only a real square matrix has one, from τ₀ = s, and its density there is n.
func (l alone) endDensity(atOne bool) *big.Rat {
	outermost, density := l.n, int64(0)
	if atOne {
		outermost, density = 1, l.degree()
	} else if !l.isComplex && l.n == l.m {
		density = int64(l.n)
	}
	switch l.index {
	case outermost:
		return big.NewRat(density, 1)
	case Any:
		return big.NewRat(density, int64(l.n))
	}
	return new(big.Rat)
}
