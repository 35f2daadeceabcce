package sliced

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"testing"
)

// bench/arithmetic.py sets these beside MPFR and FLINT.
var benchedPrecisions = []uint{160, 400}

// BenchmarkStep gives the time for one lane, with enough slices to make up for the recurrence's loss.
func BenchmarkStep(b *testing.B) {
	for _, prec := range benchedPrecisions {
		b.Run(fmt.Sprint(prec), func(b *testing.B) {
			f := FormatFor(prec + RecurrenceLoss)
			r := f.Recurrence(f.Vectors([]*big.Float{big.NewFloat(1.41)}, 0)[0])
			shift, factor := f.Scalar(big.NewFloat(-0.47)), f.Scalar(big.NewFloat(-0.71))
			for range (b.N + Lanes - 1) / Lanes {
				r.Step(shift, factor)
			}
		})
	}
}

func onSquares(b *testing.B, work func(a *Arithmetic, x *Matrix)) {
	for _, prec := range benchedPrecisions {
		for _, order := range []int{64, 400} {
			b.Run(fmt.Sprintf("%d/%d", prec, order), func(b *testing.B) {
				a := New(b.Context(), prec, order, 1)
				x := randomMatrix(rand.New(rand.NewPCG(1, 2)), a, order, order, 0)
				for b.Loop() {
					end := a.Scope()
					work(a, x)
					end()
				}
			})
		}
	}
}

func BenchmarkProduct(b *testing.B) { onSquares(b, func(a *Arithmetic, x *Matrix) { a.Mul(x, x.T()) }) }

func BenchmarkSolve(b *testing.B) {
	onSquares(b, func(a *Arithmetic, x *Matrix) {
		if _, _, err := a.Solve(x, x.T()); err != nil {
			b.Fatal(err)
		}
	})
}
