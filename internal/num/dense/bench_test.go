package dense

import (
	"fmt"
	"runtime"
	"testing"
)

// benchmarkOperations reports GFLOP/s on n×m data.
func benchmarkOperations[T Float](b *testing.B, k kernel[T], n, m int) {
	e := NewEngine[T](runtime.GOMAXPROCS(0))
	e.kernel = k
	e.Balance(1)
	var space, factorSpace Buffer[T]
	data := RowMajor(n, m, Alloc[T](n*m))
	Copy(data, random[T](n, m, false), 1)
	c, l := space.Matrix(n, n), factorSpace.Matrix(n, n)
	identity := func() {
		clear(l.Data)
		for i := range n {
			l.Row(i)[i] = 1
		}
	}
	identity()
	run := func(name string, flops int, op func() error) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := op(); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(flops)*float64(b.N)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
		})
	}
	run("Gram", n*n*m, func() error { return Gram(b.Context(), e, c, data, 1) })
	run("Solve", n*n*m, func() error { return Solve(b.Context(), e, l, data, 1) })
	run("SolveTall", n*n*m, func() error { return Solve(b.Context(), e, l, RowMajor(m, n, data.Data).T(), 1) })
	run("Multiply", 2*n*n*m, func() error { return Multiply(b.Context(), e, l, data, 1) })
	run("Cholesky", n*n*n/3, func() error { _, err := Cholesky(b.Context(), e, l); return err })
}

func BenchmarkOperations(b *testing.B) {
	b.Run("float64", func(b *testing.B) { benchmarkOperations(b, chooseKernel[float64](), 5120, 5120) })
	b.Run("float32", func(b *testing.B) { benchmarkOperations(b, chooseKernel[float32](), 5120, 5120) })
}

func benchmarkBlockSizes[T Float](b *testing.B) {
	k := chooseKernel[T]()
	for _, kc := range []int{240, 384, 528, 768} {
		for _, nc := range []int{192, 288, 432} {
			k.kc, k.nc = kc, nc
			b.Run(fmt.Sprintf("kc=%d/nc=%d", kc, nc), func(b *testing.B) { benchmarkOperations(b, k, 5120, 5120) })
		}
	}
}

// BenchmarkBlockSizes calibrates kc and nc for the kernel in use.
func BenchmarkBlockSizes(b *testing.B) {
	b.Run("float64", benchmarkBlockSizes[float64])
	b.Run("float32", benchmarkBlockSizes[float32])
}

// BenchmarkTile measures one core's ceiling: the kernel on data in L1.
func BenchmarkTile(b *testing.B) {
	const depth = 128
	k := chooseKernel[float64]()
	left, right, c := Alloc[float64](depth*k.mr), Alloc[float64](depth*k.nr), Alloc[float64](k.mr*k.nr)
	for b.Loop() {
		k.tile(depth, &left[0], &right[0], &c[0], k.nr, &left[0], 1, true)
	}
	b.ReportMetric(float64(2*depth*k.mr*k.nr)*float64(b.N)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
}
