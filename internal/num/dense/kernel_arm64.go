//go:build !purego

package dense

// vectorKernels returns the NEON kernels, which every arm64 CPU can run. Their
// block sizes are those of the AVX2 tile of the same shape, and are not tuned.
func vectorKernels() []any {
	return []any{
		kernel[float64]{name: "neon", mr: 6, nr: 8, kc: 252, nc: 192, tile: neonFloat64},
		kernel[float32]{name: "neon", mr: 6, nr: 16, kc: 384, nc: 256, tile: neonFloat32},
	}
}

//go:noescape
func neonFloat64(k int, a, b, c *float64, ldc int, ahead *float64, alpha float64, add bool)

//go:noescape
func neonFloat32(k int, a, b, c *float32, ldc int, ahead *float32, alpha float32, add bool)
