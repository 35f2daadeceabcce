//go:build !purego

package dense

import "golang.org/x/sys/cpu"

// vectorKernels returns the assembly kernels of both element types. The block
// sizes come from BenchmarkBlockSizes.
func vectorKernels() []any {
	var list []any
	if cpu.X86.HasAVX512F {
		double := kernel[float64]{name: "avx512", mr: 8, nr: 24, kc: 384, nc: 288, tile: avx512Float64}
		single := kernel[float32]{name: "avx512", mr: 8, nr: 48, kc: 512, nc: 432, tile: avx512Float32}
		plain := []any{double, single}
		double.name = "avx512-winograd"
		double.winograd = winograd[float64]{winogradFloat64, pairSumsFloat64}
		single.name = "avx512-winograd"
		single.winograd = winograd[float32]{winogradFloat32, pairSumsFloat32}
		if hasSeparateAdders {
			list = append(list, double, single, plain[0], plain[1])
		} else {
			list = append(list, plain[0], plain[1], double, single)
		}
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		list = append(list,
			kernel[float64]{name: "avx2", mr: 6, nr: 8, kc: 252, nc: 192, tile: avx2Float64},
			kernel[float32]{name: "avx2", mr: 6, nr: 16, kc: 384, nc: 256, tile: avx2Float32})
	}
	return list
}

// Intel's CPUs add AVX-512 vectors in the units that multiply them.
var hasSeparateAdders = func() bool {
	var vendor [12]byte
	cpuVendor(&vendor)
	return string(vendor[:]) == "AuthenticAMD"
}()

//go:noescape
func cpuVendor(name *[12]byte)

//go:noescape
func winogradFloat64(k int, a, b, c *float64, ldc int, ahead *float64, alpha float64, add bool, xi, eta *float64)

//go:noescape
func winogradFloat32(k int, a, b, c *float32, ldc int, ahead *float32, alpha float32, add bool, xi, eta *float32)

//go:noescape
func pairSumsFloat64(k int, b, eta *float64)

//go:noescape
func pairSumsFloat32(k int, b, eta *float32)

//go:noescape
func avx512Float64(k int, a, b, c *float64, ldc int, ahead *float64, alpha float64, add bool)

//go:noescape
func avx512Float32(k int, a, b, c *float32, ldc int, ahead *float32, alpha float32, add bool)

//go:noescape
func avx2Float64(k int, a, b, c *float64, ldc int, ahead *float64, alpha float64, add bool)

//go:noescape
func avx2Float32(k int, a, b, c *float32, ldc int, ahead *float32, alpha float32, add bool)
