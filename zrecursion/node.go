package zrecursion

import (
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// A skew is a skew-symmetric matrix: t[k][j] is entry (j, k), for j < k.
type skew [][]big.Float

func newSkew(n int, prec uint) skew {
	t, entries := make(skew, n), bigmath.Vector(n*(n-1)/2, prec)
	for k := range t {
		t[k], entries = entries[:k], entries[k:]
	}
	return t
}

// A node holds the recursion's polynomials evaluated at one point v = 1/s².
//
// After an even number i of singular values, the Z-matrix is pivot·T. T and c are
// the coefficients of polynomials T(p, q) and c(p) of degree n−i−1 in each variable.
// They occupy the indices from i up: dividing out a root frees the lowest index.
type node struct {
	v     *big.Float
	t     skew
	c     []big.Float
	pivot big.Float // Qᵢ(v) = v^(i(n−i))·Pᵢ(1/v), up to a constant
	odd   big.Float // Qᵢ₊₁(v), once σᵢ₊₁ is known
}

// An eliminator is one worker's scratch space for updating nodes.
type eliminator struct {
	*bigmath.Scratch
	centre    *big.Float
	a, b      *big.Float // the two newest squares, as arguments of T
	ca, cb, d *big.Float // c(a), c(b) and T(a, b)
	carry     *big.Float
	ta, tb    []big.Float // the coefficients of T(p, a) and T(p, b)
}

func newEliminator(n int, centre float64, prec uint) *eliminator {
	return &eliminator{
		Scratch: bigmath.NewScratch(prec),
		centre:  big.NewFloat(centre),
		a:       bigmath.New(prec),
		b:       bigmath.New(prec),
		ca:      bigmath.New(prec),
		cb:      bigmath.New(prec),
		d:       bigmath.New(prec),
		carry:   bigmath.New(prec),
		ta:      bigmath.Vector(n, prec),
		tb:      bigmath.Vector(n, prec),
	}
}

// argument sets z = x·v − centre. The result is as short as x and v are, which
// makes most of the recursion's products long-by-short.
func (e *eliminator) argument(z, x, v *big.Float) {
	z.Sub(bigmath.New(x.MinPrec()+v.MinPrec()).Mul(x, v), e.centre)
}

// horner sets z = z·x^len(coefficients) + Σ coefficients[j]·xʲ.
func (e *eliminator) horner(z, x *big.Float, coefficients []big.Float) {
	for j := len(coefficients) - 1; j >= 0; j-- {
		e.MulAdd(z, z, x, &coefficients[j])
	}
}

// takeFirst takes in x = σᵢ₊₁² for an even i.
func (e *eliminator) takeFirst(nd *node, i int, x *big.Float) {
	e.argument(e.a, x, nd.v)
	e.horner(e.ca.SetInt64(0), e.a, nd.c[i:])
	e.Mul(&nd.odd, &nd.pivot, e.ca)
}

// takeSecond takes in y = σᵢ₊₂² after x, and updates the pivot by d = T(a, b). It returns
// false if d vanishes, which takes a precision far too low.
func (e *eliminator) takeSecond(nd *node, i int, x, y *big.Float) bool {
	e.argument(e.a, x, nd.v)
	e.argument(e.b, y, nd.v)
	e.contract(e.tb, nd.t, i, e.b)
	e.horner(e.d.SetInt64(0), e.a, e.tb[i:])
	if e.d.Sign() == 0 {
		return false
	}
	e.Mul(&nd.pivot, &nd.pivot, e.carry.Quo(e.d, nd.v))
	return true
}

// eliminate follows takeSecond. With A = T(·, a) and B = T(·, b), it sets
// T −= (A·Bᵀ − B·Aᵀ)/d. Times the new pivot, that is the paper's update of Z divided by
// the old pivot.
func (e *eliminator) eliminate(nd *node, i int) {
	n := len(nd.c)
	e.contract(e.ta, nd.t, i, e.a)
	e.horner(e.ca.SetInt64(0), e.a, nd.c[i:])
	e.horner(e.cb.SetInt64(0), e.b, nd.c[i:])
	e.carry.Quo(bigmath.Int(1), e.d)
	e.Mul(e.ca, e.ca, e.carry)
	for k := i + 2; k < n; k++ {
		e.Mul(&e.ta[k], &e.ta[k], e.carry)
		e.MulSub(&nd.c[k], &e.tb[k], e.ca, &nd.c[k])
		e.MulAdd(&nd.c[k], &e.ta[k], e.cb, &nd.c[k])
		for j, column := i+2, nd.t[k]; j < k; j++ {
			e.MulSub(e.d, &e.ta[j], &e.tb[k], &column[j])
			e.MulAdd(&column[j], &e.tb[j], &e.ta[k], e.d)
		}
	}
	e.divide(nd, i+2, e.a)
	e.divide(nd, i+2, e.b)
}

// contract sets dst[j] = Σ Tⱼₖ·x^(k−first), over the indices from first up.
func (e *eliminator) contract(dst []big.Float, t skew, first int, x *big.Float) {
	for j := first; j < len(t); j++ {
		z := dst[j].SetInt64(0)
		for k := len(t) - 1; k > j; k-- {
			e.MulAdd(z, z, x, &t[k][j])
		}
		e.Mul(z, z, x)
		e.horner(z.Neg(z), x, t[j][first:]) // left of the diagonal the signs are opposite
		z.Neg(z)
	}
}

// divide divides c(p) by p − root and T(p, q) by (p − root)(q − root), which they are
// known to contain. Synthetic division runs from the top, so it needs no
// coefficient below first.
func (e *eliminator) divide(nd *node, first int, root *big.Float) {
	last := len(nd.c) - 1
	for k := last; k >= first; k-- {
		column := nd.t[k]
		// carry runs up the column of T/(p − root). That matrix is not skew, but its
		// diagonal follows from the finished column to the right.
		e.carry.SetInt64(0)
		if k < last {
			e.MulAdd(&nd.c[k], &nd.c[k+1], root, &nd.c[k])
			e.MulSub(e.carry, &nd.t[k+1][k], root, e.carry)
		}
		for j := k - 1; j >= first; j-- {
			e.MulAdd(e.carry, e.carry, root, &column[j])
			if k < last {
				e.MulAdd(&column[j], &nd.t[k+1][j], root, e.carry)
			} else {
				column[j].Set(e.carry)
			}
		}
	}
}
