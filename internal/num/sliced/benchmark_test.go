//go:build unix

package sliced

import (
	"flag"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"syscall"
	"testing"
	"time"
)

// bench/arithmetic.py sets these beside MPFR and FLINT.
var benchedPrecisions = []uint{160, 400}

// cpuTime is that of the process so far. The benchmarks report it, since it suffers less from a busy machine.
func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // which fails only for a wrong argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkStep gives the time for one lane, with enough slices to make up for the recurrence's loss.
func BenchmarkStep(b *testing.B) {
	for _, prec := range benchedPrecisions {
		b.Run(fmt.Sprint(prec), func(b *testing.B) {
			f := FormatFor(prec + RecurrenceLoss)
			r := f.Recurrence(f.Vectors([]*big.Float{big.NewFloat(1.41)}, 0)[0])
			shift, factor := f.Scalar(big.NewFloat(-0.47)), f.Scalar(big.NewFloat(-0.71))
			start := cpuTime()
			for range (b.N + Lanes - 1) / Lanes {
				r.Step(shift, factor)
			}
			b.ReportMetric(float64(cpuTime()-start)/float64(b.N), "ns/op")
		})
	}
}

func onSquares(b *testing.B, precisions []uint, work func(a *Arithmetic, x, y *Matrix)) {
	for _, prec := range precisions {
		for _, order := range []int{64, 400} {
			b.Run(fmt.Sprintf("%d/%d", prec, order), func(b *testing.B) {
				a := New(b.Context(), prec, order, 1)
				r := rand.New(rand.NewPCG(1, 2))
				x, y := randomSlices(r, a, order, order), randomSlices(r, a, order, order)
				once := func() {
					defer a.Scope()()
					work(a, x, y)
				}
				once() // which takes the memory
				start := cpuTime()
				for b.Loop() {
					once()
				}
				b.ReportMetric(float64(cpuTime()-start)/float64(b.N), "ns/op")
			})
		}
	}
}

func BenchmarkProduct(b *testing.B) {
	onSquares(b, []uint{160, 400, 1000, 3400}, func(a *Arithmetic, x, y *Matrix) { a.Mul(x, y) })
}

func BenchmarkSolve(b *testing.B) {
	onSquares(b, benchedPrecisions, func(a *Arithmetic, x, y *Matrix) {
		if _, _, err := a.Solve(x, y); err != nil {
			b.Fatal(err)
		}
	})
}

var calibrate = flag.Bool("calibrate", false, "time products by slices and by residues, beside the choice between them")

// TestCalibrate prints, for sizes around the threshold, how much longer the chosen way takes than the better one.
func TestCalibrate(t *testing.T) {
	if !*calibrate {
		t.Skip("needs -calibrate")
	}
	sizes := [][3]int{
		{16, 16, 16}, {25, 25, 25}, {40, 40, 40}, {64, 64, 64}, {100, 100, 100}, {200, 200, 200},
		{400, 40, 40}, {300, 300, 24}, {200, 24, 200}, {30, 400, 30}, {64, 64, 4}, {4, 64, 64}, {64, 2, 64},
	}
	r := rand.New(rand.NewPCG(1, 2))
	for _, prec := range []uint{110, 160, 240, 400, 1000, 3400} {
		for _, size := range sizes {
			if float64(prec*prec)*float64(size[0]*size[1]*size[2]) > 3e12 {
				continue
			}
			a := New(t.Context(), prec, 400, 1)
			p := product{a.Zeros(size[0], size[2]), randomSlices(r, a, size[0], size[1]), randomSlices(r, a, size[1], size[2]), 1, false}
			least := func(way func(product)) time.Duration {
				best := time.Duration(math.MaxInt64)
				for range 5 {
					a.residues.moduli = nil
					start := cpuTime()
					way(p)
					best = min(best, cpuTime()-start)
				}
				return best
			}
			bySlices, byResidues := least(a.bySlices), least(a.byResidues)
			chosen := bySlices
			if a.residuesAreFaster(p) {
				chosen = byResidues
			}
			t.Logf("%4d bits, %3d: slices %9v, residues %9v, chosen over best %.2f", prec, size, bySlices, byResidues,
				float64(chosen)/float64(min(bySlices, byResidues)))
		}
	}
}
