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
		if prefersWinograd {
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

// winogradWins reports whether that form has been measured to be faster on a CPU, given what cpuid says of it.
// So far that is AMD's family 25, whose Zen 4 takes two cycles over a vector and has adders to spare. On its
// family 26 the form is 1.1 to 1.3 times slower, and Intel's CPUs add in the units that multiply.
func winogradWins(vendor string, signature uint32) bool {
	family := signature>>8&0xf + signature>>20&0xff
	return vendor == "AuthenticAMD" && family == 25
}

var prefersWinograd = func() bool {
	var vendor, version [4]uint32
	cpuid(0, &vendor)
	cpuid(1, &version)
	return winogradWins(string(Recast[byte](vendor[1:])), version[0])
}()

//go:noescape
func cpuid(leaf uint64, registers *[4]uint32)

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
