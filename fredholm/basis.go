package fredholm

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/sliced"
)

// newFunctions returns the Gⱼ, which start from s^(a+1) for a = m − n. With w = 2j + a,
//
//	Gⱼ = scaleⱼ·Pⱼ    Pⱼ₊₁ = (4s² − 4dⱼ)·Pⱼ − 16cⱼ·Pⱼ₋₁    scaleⱼ₊₁ = −scaleⱼ·(w+1)(w+2)/(4(j+1)(j+a+1))
//	d₀ = (a+1)/(a+2)    dⱼ = 1/2 + a²/(2w(w+2))    cⱼ = (j(j+a)/w)²/(w² − 1)
func newFunctions(ctx context.Context, n, m int, prec uint) (*sliced.Family, error) {
	// The Gⱼ have slopes up to nm. For m ≫ n the terms of a step also shrink to about √n/m.
	guard := uint(2*math.Log2(float64(m)) + math.Log2(float64(n))/2)
	family, a := sliced.NewFamily(prec+guard), int64(m-n)
	fine := family.Bits() + guardBits
	ratio := func(x, y int64) *big.Float { return bigmath.New(fine).Quo(bigmath.Int(x), bigmath.Int(y)) }
	scale := ratio(1, 1)
	for j := int64(0); j+1 < int64(n) && ctx.Err() == nil; j++ {
		w := 2*j + a
		d, c := ratio(a+1, a+2), new(big.Float)
		if j > 0 {
			d = ratio(w*(w+2)+a*a, 2*w*(w+2))
			c = ratio(j*(j+a), w)
			c.Quo(c.Mul(c, c), bigmath.Int(w*w-1))
		}
		scale.Mul(scale, ratio(-(w+1)*(w+2), 4*(j+1)*(j+a+1)))
		family.Add(d.Mul(d, bigmath.Int(-4)), c.Mul(c, bigmath.Int(-16)), scale)
	}
	return family, ctx.Err()
}

// walk starts the functions Gⱼ at some points, the first of which is the largest.
func (r *run) walk(points []*big.Float) *sliced.Walk {
	f := r.functions.Coarser(r.functions.Bits()) // this run's own
	// Relative to the largest, the points keep their precision in fixed point however small they are.
	exp, power := points[0].MantExp(nil), uint64(r.M-r.N+1)
	unit := bigmath.Pow(bigmath.Exp2(float64(exp)), power, 1)
	walk, bases := &sliced.Walk{Family: r.functions}, f.Vectors(points, -exp)
	for i, x := range f.Vectors(points, 1) {
		f.Mul(x, x, x)
		recurrence := f.Recurrence(x)
		recurrence.StartFrom(unit, bases[i], power)
		walk.Recurrences = append(walk.Recurrences, recurrence)
	}
	return walk
}
