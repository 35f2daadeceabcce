package roots

import (
	"context"
	"fmt"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// The CDF of a value picked at random is E N/n, which needs only the sums S₁ = Σ λⱼ and S₂ = Σ λⱼ², and no root:
//
//	E N = S₂ if complex, and S₁ − S₁² + S₂ if real    S₁ = s·Σ (−1)ᵏ·pₖ/rₖ    S₂ = Σ Gₖₖ
//
// G is the Gram matrix on [0, t]. With qₖ the derivative of pₖ's polynomial, times the same sᵃ,
//
//	Gⱼₖ = t(1−t)·(qⱼ·pₖ − pⱼ·qₖ) / ((k−j)(k+j+a+1))    G₀₀ = t^(a+1)
//	Gₖ₊₁,ₖ₊₁ = Gₖₖ + ((dₖ₊₁−dₖ)·Gₖ,ₖ₊₁ + bₖ₊₂·Gₖ,ₖ₊₂ − bₖ·Gₖ₋₁,ₖ₊₁) / bₖ₊₁.

// A term holds the numbers of one k that do not depend on s.
type term[T any] struct {
	d, b, inverseB T
	weight         T    // (−1)ᵏ/rₖ
	over           [2]T // what the Gram entries one and two above the diagonal are divided by, inverted
}

// sums evaluates those formulas in one kind of number.
type sums[T number[T]] struct {
	*Ensemble
	prec  uint
	of    func(*big.Float) T
	terms []term[T] // for k = 0 … n
}

// newSums is called with e.mu held.
func newSums[T number[T]](ctx context.Context, e *Ensemble, prec uint, of func(*big.Float) T) (*sums[T], error) {
	basis, err := e.basisAt(ctx, prec)
	if err != nil {
		return nil, err
	}
	u := &sums[T]{Ensemble: e, prec: prec, of: of, terms: make([]term[T], e.N+1)}
	rounded := func(x *big.Float) T { return of(bigmath.New(prec).Set(x)) }
	inverse := func(x int64) T { return of(bigmath.New(prec).Quo(one, bigmath.Int(x))) }
	for k := range u.terms {
		width := 2*int64(k) + e.a()
		u.terms[k] = term[T]{
			d: rounded(&basis.d[k]), b: rounded(&basis.b[k]), inverseB: rounded(&basis.inverseB[k]),
			weight: of(bigmath.New(prec).Quo(bigmath.Int(1-int64(k%2)*2), &basis.r[k])),
			over:   [2]T{inverse(width + 2), inverse(2 * (width + 3))},
		}
	}
	return u, nil
}

// at returns the law at s strictly between 0 and 1, unchecked. With densityOnly, the rest is meaningless.
func (u *sums[T]) at(ctx context.Context, point *big.Float, densityOnly bool) (Point, error) {
	if float64(u.Degree()/int64(u.N))*bigmath.Log2(point) < -limits.BinaryExponent {
		return Point{}, limits.ErrExponent
	}
	whole := func(x int64) T { return u.of(bigmath.New(u.prec).SetInt64(x)) }
	s, power := u.of(point), u.of(bigmath.Pow(point, uint64(u.a()), u.prec))
	t, zero := s.times(s), whole(0)
	root := u.of(bigmath.New(u.prec).Sqrt(bigmath.Int(u.a() + 1)))

	// Index 1 is k, and its neighbours are k−1 and k+1.
	p, q := [3]T{zero, root.times(power), zero}, [3]T{zero, zero, zero}
	ofP, ofQ, squares := zero, zero, zero
	diagonal, trace := t.times(power).times(power), zero
	ends := t.times(whole(1).minus(t))
	next, afterNext := zero, zero // Gₖ₋₁,ₖ and Gₖ₋₂,ₖ, without the factor ends
	for k := 0; k < u.N && !interrupted(ctx, k); k++ {
		c, inverseB := &u.terms[k], u.terms[k+1].inverseB
		offset := t.minus(c.d)
		p[2] = offset.times(p[1]).minus(c.b.times(p[0])).times(inverseB)
		q[2] = offset.times(q[1]).plus(p[1]).minus(c.b.times(q[0])).times(inverseB)
		ofP, ofQ = ofP.plus(c.weight.times(p[1])), ofQ.plus(c.weight.times(q[1]))
		squares = squares.plus(p[1].times(p[1]))
		if !densityOnly {
			if k > 0 {
				before := &u.terms[k-1]
				across := q[0].times(p[2]).minus(p[0].times(q[2])).times(before.over[1])
				rise := c.d.minus(before.d).times(next).plus(u.terms[k+1].b.times(across)).minus(before.b.times(afterNext))
				diagonal, afterNext = diagonal.plus(rise.times(c.inverseB).times(ends)), across
			}
			next = q[1].times(p[2]).minus(p[1].times(q[2])).times(c.over[0])
			trace = trace.plus(diagonal)
		}
		p[0], p[1], q[0], q[1] = p[1], p[2], q[1], q[2]
	}

	count, slope := trace, whole(2).times(s).times(squares)
	if !u.Complex {
		s1, slopeOfS1 := s.times(ofP), whole(u.a()+1).times(ofP).plus(whole(2).times(t).times(ofQ))
		count = count.plus(s1).minus(s1.times(s1))
		slope = slope.plus(slopeOfS1.times(whole(1).minus(s1).minus(s1)))
	}
	share := func(x T) *big.Float { return bigmath.New(u.prec).Quo(x.float(), bigmath.Int(int64(u.N))) }
	return Point{CDF: share(count), Survival: share(whole(int64(u.N)).minus(count)), Density: share(slope)}, ctx.Err()
}

// AnyUnchecked returns the law of a value picked at random, with so many bits of absolute accuracy.
func (e *Ensemble) AnyUnchecked(ctx context.Context, s *big.Rat, bits uint) (Point, error) {
	if bits < quickBits/2 {
		return e.AnyQuickly(ctx, s, bits, false)
	}
	return e.anyOnce(ctx, s, bits+e.AnyLoss(ratOne))
}

// anyOnce evaluates the law of a value picked at random, at one precision.
func (e *Ensemble) anyOnce(ctx context.Context, s *big.Rat, prec uint) (_ Point, err error) {
	const mostKept = 4
	prec = bigmath.WholeWords(prec)
	e.mu.Lock()
	u := e.preciseSums[prec]
	if u == nil {
		if e.preciseSums == nil || len(e.preciseSums) == mostKept {
			e.preciseSums = map[uint]*sums[precise]{}
		}
		u, err = newSums(ctx, e, prec, func(x *big.Float) precise { return precise{x} })
		e.preciseSums[prec] = u
	}
	e.mu.Unlock()
	if err != nil {
		return Point{}, err
	}
	return u.at(ctx, bigmath.New(prec).SetRat(s), false)
}

// AnyLoss is about how many bits anyOnce loses. The recurrence magnifies rounding, and the survival is a difference.
func (e *Ensemble) AnyLoss(s *big.Rat) uint {
	return 16 + uint(2*math.Log2(float64(e.Degree()))) + bigmath.Closeness([]*big.Rat{s})
}

// AnyPlan returns the cost of so many calls of anyOnce.
func (e *Ensemble) AnyPlan(prec uint, points int) ziv.Plan {
	const productsPerTerm, floatsPerTerm = 50, 12
	n := float64(e.N)
	return ziv.Plan{
		Prec: prec, Bytes: n * floatsPerTerm * bigmath.FloatBytes(float64(prec)),
		Nanos: float64(points) * n * productsPerTerm * bigmath.ProductNanos(float64(prec)),
		Cause: fmt.Sprintf("it needs %d sums of %d terms at %d bits", points, e.N, prec),
	}
}

// AnyAt returns that law at s strictly between 0 and 1, with so many correct bits in each value.
func (e *Ensemble) AnyAt(ctx context.Context, s *big.Rat, bits uint) (Point, error) {
	return e.anyVerified(ctx, s, bits, bits+e.AnyLoss(s))
}

// anyVerified is AnyAt from a precision that may be too low.
func (e *Ensemble) anyVerified(ctx context.Context, s *big.Rat, bits, prec uint) (Point, error) {
	run := func(ctx context.Context, prec uint) (Point, error) {
		defer progress.Add(ctx, 1)
		return e.anyOnce(ctx, s, prec)
	}
	return ziv.Raise(ctx, ziv.Formula[Point]{
		Plan: ziv.From(prec+ziv.CheckBits, func(prec uint) ziv.Plan { return e.AnyPlan(prec, 2) }),
		Try:  ziv.Twice(bits, ziv.CheckBits, run, Point.Values),
	})
}

// AnyQuickly is AnyAt for a few bits. It tries 106 bits first, at s and at a point that differs from it only in
// its last few. Their roundings have nothing in common, so they agree only where enough bits are left.
func (e *Ensemble) AnyQuickly(ctx context.Context, s *big.Rat, bits uint, densityOnly bool) (_ Point, err error) {
	const (
		prec       = 160 // of the coefficients, before they are rounded to 106 bits
		nudgeBits  = 96  // the two points share so many, and differ in the last ten
		marginBits = 6   // for two errors of one size, which may be close by chance
	)
	e.mu.Lock()
	if e.quickSums == nil {
		e.quickSums, err = newSums(ctx, e, prec, quickOf)
	}
	u := e.quickSums
	e.mu.Unlock()
	var runs [2]Point
	point := bigmath.New(prec).SetRat(s)
	for i := 0; i < len(runs) && err == nil; i++ {
		runs[i], err = u.at(ctx, point, densityOnly)
		point.Sub(point, new(big.Float).SetMantExp(point, -nudgeBits))
	}
	if err != nil {
		return Point{}, err
	}
	first := 0
	if densityOnly {
		first = 2
	}
	if ziv.Missing(runs[0].Values()[first:], runs[1].Values()[first:], bits+marginBits) <= 0 {
		return runs[0], nil
	}
	return e.AnyAt(ctx, s, bits)
}
