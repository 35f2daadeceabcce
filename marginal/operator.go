package marginal

import (
	"context"
	"math/big"
	"sync"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/marginal/internal/orthonormal"
)

// An ensemble is a shape and a field: what the laws of all its singular values share.
type ensemble struct {
	n, m      int
	isComplex bool

	mu     sync.Mutex
	latest *basis
	kept   keptSums
}

func (e *ensemble) a() int64 { return int64(e.m - e.n) }

// degree is the real dimension of the ball, and the degree of every CDF as a polynomial in s.
func (e *ensemble) degree() int64 {
	if e.isComplex {
		return 2 * int64(e.n) * int64(e.m)
	}
	return int64(e.n) * int64(e.m)
}

// diagonalFactor is the factor of Tₖₖ beside dₖ − t. It is exact, since nm is far below 2⁵².
func (e *ensemble) diagonalFactor(k int64) float64 {
	return float64(int64(e.n)*int64(e.m)-k*(k+e.a()+1)) - float64(e.a())/2
}

// offDiagonalFactor is the factor of Tₖ₋₁,ₖ beside bₖ.
func (e *ensemble) offDiagonalFactor(k int64) int64 { return int64(e.n)*int64(e.m) - k*(k+e.a()) }

// A basis holds the numbers that do not depend on s, for k = 0 … n−1.
type basis struct {
	*orthonormal.Basis
	off, inverseOff []big.Float // Tₖ₋₁,ₖ, which is 0 at k = 0
}

// basisVectors counts the slices of a basis.
const basisVectors = 6

// basisAt returns a basis of at least the given precision.
func (e *ensemble) basisAt(ctx context.Context, prec uint, workers int) (*basis, error) {
	const leastPrec = 256 // so that the rough steps of a search share one basis with its last step
	prec = max(leastPrec, bigmath.WholeWords(prec))
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.latest != nil && prec <= e.latest.Prec && e.latest.Prec <= 2*prec {
		return e.latest, nil
	}
	e.latest = nil
	shared, err := orthonormal.New(ctx, e.n, e.a(), prec, workers)
	if err != nil {
		return nil, err
	}
	made := &basis{shared, bigmath.Vector(e.n, prec), bigmath.Vector(e.n, prec)}
	err = parallel.For(ctx, workers, e.n, func(_, k int) {
		factor := bigmath.Int(e.offDiagonalFactor(int64(k)))
		made.off[k].Mul(&made.B[k], factor)
		made.inverseOff[k].Quo(&made.InverseB[k], factor)
	})
	if err == nil {
		e.latest = made
	}
	return made, err
}

// An operator is T at one s and one precision.
type operator struct {
	*ensemble
	*basis
	prec     uint
	s, t     *big.Float
	diagonal []big.Float
}

func (e *ensemble) newOperator(ctx context.Context, s *big.Rat, prec uint, workers int) (*operator, error) {
	shared, err := e.basisAt(ctx, prec, workers)
	if err != nil {
		return nil, err
	}
	o := &operator{ensemble: e, basis: shared, prec: prec, diagonal: bigmath.Vector(e.n, prec)}
	o.s = bigmath.New(prec).SetRat(s)
	o.t = bigmath.New(prec).Mul(o.s, o.s)
	factor, difference := new(big.Float), bigmath.New(prec)
	for k := range o.diagonal {
		factor.SetFloat64(e.diagonalFactor(int64(k)))
		o.diagonal[k].Mul(factor, difference.Sub(&o.D[k], o.t))
	}
	return o, ctx.Err()
}

// dotWithP returns p·e.
func (o *operator) dotWithP(ctx context.Context, e *eigenvector) (*big.Float, error) {
	sum, scratch := bigmath.New(o.prec), bigmath.NewScratch(o.prec)
	o.Each(o.s, o.prec, func(k int, p *big.Float) bool {
		if k >= e.first {
			scratch.MulAdd(sum, p, &e.entries[k], sum)
		}
		return !interrupted(ctx, k)
	})
	return sum, ctx.Err()
}

// interrupted looks at ctx now and then, in step k of a long loop.
func interrupted(ctx context.Context, k int) bool { return k%256 == 255 && ctx.Err() != nil }
