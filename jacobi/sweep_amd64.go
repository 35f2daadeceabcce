//go:build !purego

package jacobi

//go:noescape
func sweepAVX2(b *batch, count int, squares []float64)
