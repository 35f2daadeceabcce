//go:build !purego

package dense

import "golang.org/x/sys/cpu"

// vectorKernels returns the assembly kernels of both element types. The block
// sizes come from BenchmarkBlockSizes.
func vectorKernels() []any {
	var list []any
	if cpu.X86.HasAVX512F {
		list = append(list,
			kernel[float64]{"avx512", 8, 24, 384, 288, avx512Float64},
			kernel[float32]{"avx512", 8, 48, 512, 432, avx512Float32})
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		list = append(list,
			kernel[float64]{"avx2", 6, 8, 252, 192, avx2Float64},
			kernel[float32]{"avx2", 6, 16, 384, 256, avx2Float32})
	}
	return list
}

//go:noescape
func avx512Float64(k int, a, b, c *float64, ldc int, ahead *float64, alpha float64, add bool)

//go:noescape
func avx512Float32(k int, a, b, c *float32, ldc int, ahead *float32, alpha float32, add bool)

//go:noescape
func avx2Float64(k int, a, b, c *float64, ldc int, ahead *float64, alpha float64, add bool)

//go:noescape
func avx2Float32(k int, a, b, c *float32, ldc int, ahead *float32, alpha float32, add bool)
