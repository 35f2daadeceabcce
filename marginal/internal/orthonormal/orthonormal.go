// Package orthonormal is the basis in which the laws of singular values lose almost no bits: the
// orthonormal polynomials pₖ of the weight tᵃ on [0, 1], where a = m − n and t = s², each times sᵃ.
//
//	p₀ = r₀·sᵃ    bₖ₊₁·pₖ₊₁ = (t − dₖ)·pₖ − bₖ·pₖ₋₁    rₖ = √(2k+a+1), which is pₖ at 1
//	d₀ = (a+1)/(a+2)    dₖ = 1/2 + a²/(2(2k+a)(2k+a+2))    bₖ = k(k+a)/((2k+a)·rₖ·rₖ₋₁)
package orthonormal

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// ComplementOfD returns 1 − dₖ as a fraction. When m ≫ n, dₖ itself is too near 1 for a float64.
func ComplementOfD(a, k int64) (numerator, denominator int64) {
	if k == 0 {
		return 1, a + 2
	}
	return 2*k*(k+a+1) + a, (2*k + a) * (2*k + a + 2)
}

// A Basis holds the coefficients for k = 0 … n−1.
type Basis struct {
	a           int64
	Prec        uint
	D, R        []big.Float
	B, InverseB []big.Float // 0 at k = 0
}

// New returns them at some precision.
func New(ctx context.Context, n int, a int64, prec uint, workers int) (*Basis, error) {
	vector := func() []big.Float { return bigmath.Vector(n, prec) }
	b := &Basis{a: a, Prec: prec, D: vector(), R: vector(), B: vector(), InverseB: vector()}
	for _, fill := range []func(k int64){b.fillDAndR, b.fillB} {
		if err := parallel.For(ctx, workers, n, func(_, k int) { fill(int64(k)) }); err != nil {
			return nil, err
		}
	}
	return b, nil
}

func (b *Basis) fillDAndR(k int64) {
	a := b.a
	numerator, denominator := ComplementOfD(a, k)
	b.D[k].Quo(bigmath.Int(denominator-numerator), bigmath.Int(denominator))
	b.R[k].Sqrt(bigmath.Int(2*k + a + 1))
}

func (b *Basis) fillB(k int64) {
	a := b.a
	if k == 0 {
		return
	}
	denominator := bigmath.New(b.Prec).Mul(&b.R[k], &b.R[k-1])
	denominator.Mul(denominator, bigmath.Int(2*k+a))
	b.B[k].Quo(bigmath.Int(k*(k+a)), denominator)
	b.InverseB[k].Quo(denominator, bigmath.Int(k*(k+a)))
}

// Each calls visit with p₀ … pₙ₋₁ at s, until it returns false. It stores none of them.
func (b *Basis) Each(s *big.Float, prec uint, visit func(k int, p *big.Float) bool) {
	steps, t := NewRecurrence(prec), bigmath.New(prec).Mul(s, s)
	previous, p, next := bigmath.New(prec), bigmath.New(prec), bigmath.New(prec)
	p.Mul(&b.R[0], bigmath.Pow(s, uint64(b.a), prec))
	for k := 0; visit(k, p) && k+1 < len(b.D); k++ {
		steps.Step(next, t, &b.D[k], p, &b.B[k], previous, &b.InverseB[k+1])
		previous, p, next = p, next, previous
	}
}

// A Recurrence holds the temporaries of a three-term recurrence. big.Float allocates whenever
// a result overlaps an operand.
type Recurrence struct{ difference, first, second *big.Float }

// NewRecurrence returns one that rounds to prec bits.
func NewRecurrence(prec uint) Recurrence {
	return Recurrence{bigmath.New(prec), bigmath.New(prec), bigmath.New(prec)}
}

// Step sets next = ((x − centre)·current − weight·previous) · scale.
func (r Recurrence) Step(next, x, centre, current, weight, previous, scale *big.Float) {
	r.first.Mul(r.difference.Sub(x, centre), current)
	r.second.Mul(weight, previous)
	next.Mul(r.difference.Sub(r.first, r.second), scale)
}
