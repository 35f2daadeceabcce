package roots

import (
	"cmp"
	"context"
	"math/big"
	"sync"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// An Ensemble is a shape and a field: what the laws of all its singular values share.
type Ensemble struct {
	N, M    int // N ≤ M
	Complex bool
	Workers int

	// These are kept from one point to the next.
	mu          sync.Mutex
	latest      *basis
	quickSums   *sums[quick]
	preciseSums map[uint]*sums[precise] // by precision
}

// These are never written.
var (
	one    = bigmath.Int(1)
	ratOne = big.NewRat(1, 1)
)

func (e *Ensemble) a() int64 { return int64(e.M - e.N) }

// Degree is the real dimension of the ball, and the degree of every CDF as a polynomial in s.
func (e *Ensemble) Degree() int64 {
	if e.Complex {
		return 2 * int64(e.N) * int64(e.M)
	}
	return int64(e.N) * int64(e.M)
}

// diagonalFactor is the factor of Tₖₖ beside dₖ − t. It is exact, since nm is far below 2⁵².
func (e *Ensemble) diagonalFactor(k int64) float64 {
	return float64(int64(e.N)*int64(e.M)-k*(k+e.a()+1)) - float64(e.a())/2
}

// offDiagonalFactor is the factor of Tₖ₋₁,ₖ beside bₖ.
func (e *Ensemble) offDiagonalFactor(k int64) int64 { return int64(e.N)*int64(e.M) - k*(k+e.a()) }

// complementOfD returns 1 − dₖ as a fraction. When m ≫ n, dₖ itself is too near 1 for a float64.
func (e *Ensemble) complementOfD(k int64) (numerator, denominator int64) {
	a := e.a()
	if k == 0 {
		return 1, a + 2
	}
	return 2*k*(k+a+1) + a, (2*k + a) * (2*k + a + 2)
}

// A basis holds the numbers that do not depend on s, for k = 0 … n.
type basis struct {
	prec            uint
	d, r            []big.Float
	b, inverseB     []big.Float // 0 at k = 0
	off, inverseOff []big.Float // Tₖ₋₁,ₖ, which is 0 at k = 0 and at k = n
}

// basisVectors counts the slices of a basis.
const basisVectors = 6

// basisAt returns a basis of at least the given precision. Its caller holds e.mu.
func (e *Ensemble) basisAt(ctx context.Context, prec uint) (*basis, error) {
	const leastPrec = 256 // so that the rough steps of a search share one basis with its last step
	prec = max(leastPrec, bigmath.WholeWords(prec))
	if e.latest != nil && prec <= e.latest.prec && e.latest.prec <= 2*prec {
		return e.latest, nil
	}
	e.latest = nil
	vector := func() []big.Float { return bigmath.Vector(e.N+1, prec) }
	made := &basis{prec, vector(), vector(), vector(), vector(), vector(), vector()}
	fillDAndR := func(_, k int) {
		numerator, denominator := e.complementOfD(int64(k))
		made.d[k].Quo(bigmath.Int(denominator-numerator), bigmath.Int(denominator))
		made.r[k].Sqrt(bigmath.Int(2*int64(k) + e.a() + 1))
	}
	fillB := func(_, before int) {
		k := int64(before + 1)
		numerator, factor := bigmath.Int(k*(k+e.a())), bigmath.Int(e.offDiagonalFactor(k))
		denominator := bigmath.New(prec).Mul(&made.r[k], &made.r[k-1])
		denominator.Mul(denominator, bigmath.Int(2*k+e.a()))
		made.off[k].Mul(made.b[k].Quo(numerator, denominator), factor)
		made.inverseOff[k].Quo(made.inverseB[k].Quo(denominator, numerator), factor)
	}
	if err := cmp.Or(parallel.For(ctx, e.Workers, e.N+1, fillDAndR), parallel.For(ctx, e.Workers, e.N, fillB)); err != nil {
		return nil, err
	}
	e.latest = made
	return made, nil
}

// An operator is T at one s and one precision.
type operator struct {
	*Ensemble
	*basis
	prec     uint
	s, t     *big.Float
	diagonal []big.Float
}

func (e *Ensemble) newOperator(ctx context.Context, s *big.Rat, prec uint) (*operator, error) {
	e.mu.Lock()
	shared, err := e.basisAt(ctx, prec)
	e.mu.Unlock()
	if err != nil {
		return nil, err
	}
	o := &operator{Ensemble: e, basis: shared, prec: prec, diagonal: bigmath.Vector(e.N, prec)}
	o.s = bigmath.New(prec).SetRat(s)
	o.t = bigmath.New(prec).Mul(o.s, o.s)
	factor, difference := new(big.Float), bigmath.New(prec)
	for k := range o.diagonal {
		factor.SetFloat64(e.diagonalFactor(int64(k)))
		o.diagonal[k].Mul(factor, difference.Sub(&o.d[k], o.t))
	}
	return o, ctx.Err()
}

// dotWithP returns p·e.
func (o *operator) dotWithP(ctx context.Context, e *eigenvector) (*big.Float, error) {
	sum, scratch := bigmath.New(o.prec), bigmath.NewScratch(o.prec)
	steps := newRecurrence(o.prec)
	previous, p, next := bigmath.New(o.prec), bigmath.New(o.prec), bigmath.New(o.prec)
	p.Mul(&o.r[0], bigmath.Pow(o.s, uint64(o.a()), o.prec))
	for k := 0; k < o.N && !interrupted(ctx, k); k++ {
		if k >= e.first {
			scratch.MulAdd(sum, p, &e.entries[k], sum)
		}
		steps.step(next, o.t, &o.d[k], p, &o.b[k], previous, &o.inverseB[k+1])
		previous, p, next = p, next, previous
	}
	return sum, ctx.Err()
}

// A recurrence holds the temporaries of a three-term recurrence. big.Float allocates whenever
// a result overlaps an operand.
type recurrence struct{ difference, first, second *big.Float }

func newRecurrence(prec uint) recurrence {
	return recurrence{bigmath.New(prec), bigmath.New(prec), bigmath.New(prec)}
}

// step sets next = ((x − centre)·current − weight·previous) · scale.
func (r recurrence) step(next, x, centre, current, weight, previous, scale *big.Float) {
	r.first.Mul(r.difference.Sub(x, centre), current)
	r.second.Mul(weight, previous)
	next.Mul(r.difference.Sub(r.first, r.second), scale)
}

// interrupted looks at ctx now and then, in step k of a long loop.
func interrupted(ctx context.Context, k int) bool { return k%256 == 255 && ctx.Err() != nil }
