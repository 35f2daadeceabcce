//go:build !amd64 || purego

package noise

func addFloat32AVX2(*byte, *byte, *float32, int, float64, *int) {}
