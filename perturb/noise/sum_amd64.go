//go:build !purego

package noise

//go:noescape
func addFloat32AVX2(dst, weights *byte, delta *float32, count int, radius float64, done *int)
