//go:build !purego

package perturbation

//go:noescape
func addFloat32AVX2(dst, weights *byte, delta *float32, count int, radius float64, done *int)
