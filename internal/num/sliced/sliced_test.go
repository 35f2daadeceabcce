package sliced

import (
	"cmp"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/dense"
)

// random returns entries of full precision, times 2^exp. One in eight is as large as any can be.
func random(r *rand.Rand, count, exp int, prec uint) []big.Float {
	entries := bigmath.Vector(count, prec)
	for i := range entries {
		for word := range int(prec)/50 + 1 {
			entries[i].Add(&entries[i], new(big.Float).SetMantExp(big.NewFloat(2*r.Float64()-1), exp-50*word))
		}
		if r.IntN(8) == 0 {
			entries[i].Sub(bigmath.Exp2(float64(exp)), bigmath.Exp2(float64(exp-int(prec))))
		}
	}
	return entries
}

func TestProductsAgreeWithBigFloats(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		prec := []uint{Float64, 30, 64, 161, 400}[r.IntN(5)]
		rows, inner, cols, exp := 1+r.IntN(14), 1+r.IntN(300), 1+r.IntN(30), r.IntN(200)-100
		a := New(t.Context(), prec, inner, 1+r.IntN(3))
		xs, ys, zs := random(r, inner*rows, 40, prec), random(r, inner*cols, -40, prec), random(r, rows*cols, exp, prec)
		x, y, z := a.Zeros(inner, rows), a.Zeros(inner, cols), a.Zeros(rows, cols)
		a.SetBig(x, xs)
		a.SetBig(y, ys)
		a.SetBig(z, zs)
		a.MulAdd(z, -1, x.T(), y)
		exact := bigmath.NewScratch(2000)
		for i := range rows * cols {
			want := zs[i].SetPrec(2000)
			for k := range inner {
				exact.MulSub(want, &xs[k*rows+i/cols], &ys[k*cols+i%cols], want)
			}
			if miss := bigmath.Log2(want.Sub(want, a.At(z, i/cols, i%cols))); miss > float64(max(exp, 6)-int(prec)+6) {
				t.Fatalf("%d×%d×%d at %d bits, beside 2^%d: the error is 2^%.0f", rows, inner, cols, prec, exp, miss)
			}
		}
	}
}

func TestSolveExchangesRowsAndRefusesASingularMatrix(t *testing.T) {
	for _, prec := range []uint{Float64, 100} {
		a := New(t.Context(), prec, 3, 1)
		entries := [][]int{{0, 2, 1}, {3, 0, 0}, {1, 1, 4}}
		x := a.Zeros(3, 3)
		a.SetIntegers(x, func(i, j int) int { return entries[i][j] })
		inverse, det, err := a.Solve(x, a.Identity(3))
		if err != nil {
			t.Fatal(err)
		}
		if min(bigmath.SharedBits(det, bigmath.Int(21)), bigmath.SharedBits(a.At(a.Mul(x, inverse), 2, 2), bigmath.Int(1))) <
			float64(prec-8) {
			t.Errorf("at %d bits, the determinant is %v", prec, det)
		}
		if _, _, err := a.Solve(a.Zeros(3, 3), x); err == nil {
			t.Errorf("at %d bits, a matrix of zeros has an inverse", prec)
		}
	}
}

func TestAFloat64ThatHasOverflowedReadsAsZero(t *testing.T) {
	a := New(t.Context(), Float64, 1, 1)
	x := a.Zeros(1, 1)
	a.SetBig(x, []big.Float{*bigmath.Exp2(1000)})
	if got := a.At(a.Mul(a.Mul(x, x), a.Zeros(1, 1)), 0, 0); got.Sign() != 0 { // a NaN, on which math/big would panic
		t.Errorf("got %v", got)
	}
}

func randomMatrix(r *rand.Rand, a *Arithmetic, rows, cols, exp int) *Matrix {
	m := a.Zeros(rows, cols)
	a.SetBig(m, random(r, rows*cols, exp, a.Prec))
	return m
}

func TestProductsOfEntriesAndSkewOnesAgreeWithBigFloats(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for _, prec := range []uint{Float64, 90, 400} {
		const order = 16*Lanes + 9 // more than one band
		a := New(t.Context(), prec, 2, 1)
		x, y := randomMatrix(r, a, 1, order, 30), randomMatrix(r, a, 1, order, -30)
		times, skew, minusY := a.Times(x, y), a.Zeros(order, order), a.Zeros(1, order)
		a.Map(minusY, y, 0, func(dst, y dense.Matrix[float64]) { dense.Copy(dst, y, -1) })
		for range 2 {
			a.MulAddSkew(skew, 1, a.Stack(x, y).Block(0, 0, 1, order).T(), y)
			a.MulAddSkew(skew, 1, minusY.T(), x)
		}
		product := func(i, j int) *big.Float { return bigmath.New(1000).Mul(a.At(x, 0, i), a.At(y, 0, j)) }
		for i := range order {
			j := r.IntN(order)
			ofTimes, ofSkew := product(i, i), product(i, j)
			ofSkew.SetMantExp(ofSkew.Sub(ofSkew, product(j, i)), 1)
			miss := max(bigmath.Log2(ofTimes.Sub(ofTimes, a.At(times, 0, i))), bigmath.Log2(ofSkew.Sub(ofSkew, a.At(skew, i, j))))
			if miss > 8-float64(prec) {
				t.Fatalf("at %d bits, the error at (%d, %d) is 2^%.0f", prec, i, j, miss)
			}
		}
	}
}

func TestKernelSolvesAgreeWithBigFloatsEvenWhereTheRowsGrow(t *testing.T) {
	r := rand.New(rand.NewPCG(9, 10))
	for trial := range 24 {
		prec, n, cols := []uint{Float64, 64, 161, 400}[trial%4], 1+r.IntN(70), 1+r.IntN(40)
		a := New(t.Context(), prec, n, 1)
		x, y, lost := randomMatrix(r, a, n, n, 5), randomMatrix(r, a, n, cols, -50), 12
		if trial%3 == 0 { // Wilkinson's matrix, whose last column doubles at every step
			n = min(n, 24)
			x, y, lost = a.Zeros(n, n), y.Block(0, 0, n, cols), lost+n
			a.SetIntegers(x, func(i, j int) int {
				if j == i || j == n-1 {
					return 1
				}
				return min(0, cmp.Compare(j, i))
			})
		}
		solution, _, err := a.Solve(x, y)
		if err != nil {
			t.Fatal(err)
		}
		size, miss, exact := math.Inf(-1), math.Inf(-1), bigmath.NewScratch(2000)
		for i := range n * cols {
			residual := a.At(y, i/cols, i%cols).SetPrec(2000)
			for k := range n {
				entry, unknown := a.At(x, i/cols, k), a.At(solution, k, i%cols)
				exact.MulSub(residual, entry, unknown, residual)
				size = max(size, bigmath.Log2(entry)+bigmath.Log2(unknown))
			}
			miss = max(miss, bigmath.Log2(residual))
		}
		if miss > size+float64(lost)-float64(prec) {
			t.Errorf("order %d at %d bits: the residual is 2^%.0f, beside terms of 2^%.0f", n, prec, miss, size)
		}
	}
}
