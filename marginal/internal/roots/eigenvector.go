package roots

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
)

// An eigenvalue is what is known so far of one χⱼ.
type eigenvalue struct {
	rough float64
	value *big.Float
	bits  float64 // correct in value, relative to the norm of T
}

// An eigenvector is one eⱼ, at any scale. Its memory serves for one after another.
type eigenvector struct {
	first   int // the entries before it are negligible, and hold nothing
	entries []big.Float
	squared *big.Float // e·e

	weighted []big.Float // rₖ·eₖ
	atOne    *big.Float  // their sum r·e, which is the value at 1 of the polynomial that e stands for
}

// logSlope returns d log λ / d log s.
func (e *eigenvector) logSlope() *big.Float {
	slope := bigmath.New(e.atOne.Prec()).Mul(e.atOne, e.atOne)
	return slope.Quo(slope, e.squared)
}

// refine improves chi to the operator's precision, and sets e to its eigenvector. Each Rayleigh
// quotient doubles the correct bits, so the early ones are taken at a lower precision.
func (o *operator) refine(ctx context.Context, g *guide, chi *eigenvalue, e *eigenvector) error {
	const (
		mostSteps = 40 // the limit on precision is reached in half as many
		noiseBits = 8  // rounding moves a Rayleigh quotient by less than this many of its last bits
	)
	for range mostSteps {
		prec := min(o.prec, bigmath.WholeWords(uint(2*chi.bits)))
		first, peak := g.outline(chi.rough, prec)
		correction, err := o.shoot(ctx, e, chi.value, first, peak, prec)
		if err != nil {
			return err
		}
		settled := math.Log2(g.norm) - bigmath.Log2(correction)
		if prec == o.prec && settled >= float64(prec)-noiseBits {
			return o.weigh(ctx, e)
		}
		chi.value = bigmath.New(prec).Add(chi.value, correction)
		chi.bits = min(float64(prec), max(guideBits, 2*settled))
	}
	return ziv.ErrImprecise
}

// shoot solves all rows of (T − χ)·e = 0 but the one at peak, and returns the Rayleigh quotient less χ.
// It works from both ends towards the peak, since the recurrence is stable where the entries grow.
func (o *operator) shoot(
	ctx context.Context, e *eigenvector, chi *big.Float, first, peak int, prec uint,
) (*big.Float, error) {
	e.first = first
	e.entries = reuse(e.entries, o.N, first, prec)
	steps, scratch := newRecurrence(prec), bigmath.NewScratch(prec)
	zero, last := new(big.Float), o.N-1
	entry := func(k int) *big.Float {
		if k < first || k > last {
			return zero
		}
		return &e.entries[k]
	}

	entry(first).SetInt64(1)
	for k := first; k < peak && !interrupted(ctx, k); k++ {
		steps.step(entry(k+1), chi, &o.diagonal[k], entry(k), &o.off[k], entry(k-1), &o.inverseOff[k+1])
	}
	scale := bigmath.New(prec).Set(entry(peak))
	entry(last).SetInt64(1)
	for k := last; k > peak && !interrupted(ctx, k); k-- {
		steps.step(entry(k-1), chi, &o.diagonal[k], entry(k), &o.off[k+1], entry(k+1), &o.inverseOff[k])
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if scale.Sign() == 0 || entry(peak).Sign() == 0 {
		return nil, ziv.ErrImprecise
	}

	scale.Quo(scale, entry(peak)) // which makes the two parts meet
	e.squared = bigmath.New(prec)
	for k := first; k <= last && !interrupted(ctx, k); k++ {
		if k >= peak {
			scratch.Mul(entry(k), entry(k), scale)
		}
		scratch.MulAdd(e.squared, entry(k), entry(k), e.squared)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	residual := bigmath.New(prec).Sub(&o.diagonal[peak], chi)
	residual.Mul(residual, entry(peak))
	scratch.MulAdd(residual, &o.off[peak], entry(peak-1), residual)
	scratch.MulAdd(residual, &o.off[peak+1], entry(peak+1), residual)
	residual.Mul(residual, entry(peak))
	return residual.Quo(residual, e.squared), nil
}

// weigh sets the products of e with r, and their sum.
func (o *operator) weigh(ctx context.Context, e *eigenvector) error {
	e.weighted = reuse(e.weighted, o.N, e.first, o.prec)
	sum, next := bigmath.New(o.prec), bigmath.New(o.prec)
	for k := e.first; k < o.N && !interrupted(ctx, k); k++ {
		e.weighted[k].Mul(&o.r[k], &e.entries[k])
		sum, next = next.Add(sum, &e.weighted[k]), sum
	}
	e.atOne = sum
	return ctx.Err()
}

// reuse returns n floats in v's memory. Those from first on are zeros of the given precision.
func reuse(v []big.Float, n, first int, prec uint) []big.Float {
	if v == nil {
		v = make([]big.Float, n)
	}
	for k := first; k < n; k++ {
		v[k].SetInt64(0).SetPrec(prec)
	}
	return v
}

// ratio returns the root of f divided by that of its neighbour e: D(e, f) / D(f, e).
// The two values of D add up to (r·e)(r·f), so one sum gives both.
func (o *operator) ratio(ctx context.Context, e, f *eigenvector) (*big.Float, error) {
	scratch := bigmath.NewScratch(o.prec)
	forward := bigmath.New(o.prec)
	partial, next, both := bigmath.New(o.prec), bigmath.New(o.prec), bigmath.New(o.prec)
	for k := e.first; k < o.N && !interrupted(ctx, k); k++ {
		next.Add(partial, &e.weighted[k])
		if k >= f.first {
			scratch.MulAdd(forward, &f.weighted[k], both.Add(partial, next), forward)
		}
		partial, next = next, partial
	}
	forward.SetMantExp(forward, -1) // each term had the sum of two partial sums, and needs their mean

	backward := bigmath.New(o.prec).Mul(e.atOne, f.atOne)
	backward.Sub(backward, forward)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if forward.Sign() == 0 || backward.Sign() == 0 {
		return nil, ziv.ErrImprecise
	}
	return forward.Quo(forward, backward), nil
}
