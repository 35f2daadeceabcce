// Package dense is the linear algebra of the hot path: Gram products, Cholesky
// factors, triangular solves and products, blocked and threaded around one
// micro-kernel in the manner of BLIS.
//
// Operations compute in the engine's type T on data stored in any type S;
// packing converts, and absorbs strides and edges. The order of operations on
// each entry depends only on the sizes and the kernel, so results are the same
// to the bit for any number of workers. Threaded work reports its flops to
// package progress. Small problems allocate nothing once the engine is warm.
package dense

// Float is an element type.
type Float interface{ float32 | float64 }

// A Matrix is a strided view. One of its two strides must be 1.
type Matrix[T Float] struct {
	Data                 []T
	Rows, Cols           int
	RowStride, ColStride int
}

// RowMajor views data as a rows×cols matrix stored row by row.
func RowMajor[T Float](rows, cols int, data []T) Matrix[T] {
	return Matrix[T]{data, rows, cols, cols, 1}
}

// T returns the transposed view.
func (a Matrix[T]) T() Matrix[T] {
	return Matrix[T]{a.Data, a.Cols, a.Rows, a.ColStride, a.RowStride}
}

// Block returns the view of at most rows×cols entries that starts at (i, j).
func (a Matrix[T]) Block(i, j, rows, cols int) Matrix[T] {
	return Matrix[T]{
		a.Data[i*a.RowStride+j*a.ColStride:], min(rows, a.Rows-i), min(cols, a.Cols-j), a.RowStride, a.ColStride,
	}
}

// At returns entry (i, j).
func (a *Matrix[T]) At(i, j int) T { return a.Data[i*a.RowStride+j*a.ColStride] }

// Row returns row i of a matrix whose ColStride is 1.
func (a *Matrix[T]) Row(i int) []T { return a.Data[i*a.RowStride:][:a.Cols] }

// Mirror copies the lower triangle of a square row-major matrix onto the upper.
func (a *Matrix[T]) Mirror() {
	const band = 32 // rows transposed together, to write whole cache lines
	for i0 := 0; i0 < a.Rows; i0 += band {
		i1 := min(i0+band, a.Rows)
		Copy(a.Block(0, i0, i0, band), a.Block(i0, 0, band, i0).T(), 1)
		for i := i0; i < i1; i++ {
			for j := i0; j < i; j++ {
				a.Row(j)[i] = a.Row(i)[j]
			}
		}
	}
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
func roundUp(a, b int) int { return ceilDiv(a, b) * b }
