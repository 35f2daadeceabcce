package ensemble

import "github.com/ballsample/ballsample/internal/num/dense"

// FoldHermitian turns the lower triangle of R·Rᵀ, where R holds the parts of a complex
// matrix A, into that of the real form of A·Aᴴ: each entry x+iy as the block [x −y; y x].
//
// That form multiplies and factors as the complex matrix does. Its Cholesky factor
// is the real form of the complex factor, and acts on R as that acts on A.
func FoldHermitian[T dense.Float](gram dense.Matrix[T]) {
	for i := 0; i < gram.Rows; i += 2 {
		re, im := gram.Row(i), gram.Row(i+1)
		foldBlocks(re[:i], im[:i])
		re[i] += im[i+1]
		im[i], im[i+1] = 0, re[i]
	}
}

// foldBlocks does so for the blocks off the diagonal, in one pair of rows.
func foldBlocks[T dense.Float](re, im []T) {
	for j := 0; j < len(re); j += 2 {
		x, y := re[j]+im[j+1], im[j]-re[j+1]
		re[j], re[j+1], im[j], im[j+1] = x, -y, y, x
	}
}

// interleave turns each pair of rows, real parts then imaginary, into one row of
// complex numbers. Only a wide complex matrix needs that.
func interleave[S dense.Float](w *Workspace, s *Spec, data []S) {
	if !s.Complex || s.Rows > s.Cols {
		return
	}
	cols, scratch := s.Cols, w.double.panel.Take(s.Cols)
	for ; len(data) > 0; data = data[2*cols:] {
		for j := range scratch {
			scratch[j] = float64(data[j])
		}
		for j, re := range scratch {
			data[2*j], data[2*j+1] = S(re), data[cols+j]
		}
	}
}
