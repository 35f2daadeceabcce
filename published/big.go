package published

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// A bigRecursion is the printed recursion in big floats, on the same grid. Their
// exponent range makes rescaling and exponent cancelling unnecessary.
type bigRecursion struct {
	size
	prec     uint
	inverses [2][]big.Float // the leading n×n blocks: h is zero on the border
}

func (s size) exactInverses() [2][][]*big.Rat {
	return [2][][]*big.Rat{exactInverse(s.q(0)), exactInverse(s.q(1))}
}

func newBigRecursion(s size, inverses [2][][]*big.Rat, prec uint) *bigRecursion {
	r := &bigRecursion{size: s, prec: prec}
	for parity, exact := range inverses {
		r.inverses[parity] = bigmath.Vector(s.n*s.n, prec)
		for at := range r.inverses[parity] {
			r.inverses[parity][at].SetRat(exact[at/s.n][at%s.n])
		}
	}
	return r
}

func (r *bigRecursion) density(ctx context.Context, dst, grid, sigma []float64) {
	// Logarithms carry the values, whose range is far beyond float64's, to a common scale.
	i, largest := len(sigma)+1, math.Inf(-1)
	z := bigmath.Vector(r.n*r.n, r.prec)
	for g := 0; g < len(grid) && ctx.Err() == nil; g++ {
		if i == 1 {
			dst[g] = (float64(r.n)*float64(r.m) - 1) * math.Log2(grid[g])
		} else {
			dst[g] = bigmath.Log2(r.pivot(z, grid[g], sigma)) + float64(r.e1(i)+r.e2(i))*math.Log2(grid[g])
		}
		largest = max(largest, dst[g])
	}
	for g := range dst {
		dst[g] = math.Exp2(dst[g] - largest)
	}
}

// pivot returns dᵢ(s²), using z for Z.
func (r *bigRecursion) pivot(z []big.Float, s float64, sigma []float64) *big.Float {
	i, n, scratch := len(sigma)+1, r.n, bigmath.NewScratch(r.prec)
	powers := r.powers(s, 2*n-1)
	lowest := bigmath.Pow(big.NewFloat(s), uint64(4*r.beta()-4*(n-1)), r.prec)
	for at := range z {
		scratch.Mul(&z[at], &r.inverses[i%2][at], &powers[2*n-2-at/n-at%n])
		scratch.Mul(&z[at], &z[at], lowest)
	}
	dot := func(x, y []big.Float) *big.Float {
		sum := bigmath.New(r.prec)
		for k := range y {
			scratch.MulAdd(sum, &x[k], &y[k], sum)
		}
		return sum
	}
	times := func(sigma float64) []big.Float {
		h, product := r.powers(sigma, n), bigmath.Vector(n, r.prec)
		for j := range product {
			product[j].Set(dot(z[j*n:], h))
		}
		return product
	}
	updates, last := pairs(i)
	for _, pair := range updates {
		za, zb := times(sigma[pair[0]]), times(sigma[pair[1]])
		d := dot(r.powers(sigma[pair[0]], n), zb)
		for at := range z { // Z is skew, so Z·H·Z = (Z·b)(Z·a)ᵀ − (Z·a)(Z·b)ᵀ
			scratch.Mul(&z[at], &z[at], d)
			scratch.MulAdd(&z[at], &zb[at/n], &za[at%n], &z[at])
			scratch.MulSub(&z[at], &za[at/n], &zb[at%n], &z[at])
		}
	}
	if i%2 == 1 {
		s = sigma[last+1]
	}
	return dot(r.powers(sigma[last], n), times(s))
}

// powers returns 1, s², s⁴, …
func (r *bigRecursion) powers(s float64, count int) []big.Float {
	powers := bigmath.Vector(count, r.prec)
	x := bigmath.Square(big.NewFloat(s))
	powers[0].SetInt64(1)
	for k := 1; k < count; k++ {
		powers[k].Mul(&powers[k-1], x)
	}
	return powers
}
