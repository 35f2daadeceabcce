//go:build !amd64 || purego

package jacobi

func sweepAVX2(b *batch, count int, squares []float64) { sweepPortable(b, count, squares) }
