package dense

import (
	"context"
	"math"
)

// Cholesky overwrites the lower triangle of the row-major matrix a with L, where
// L·Lᵀ = A, and leaves arbitrary values above it. It returns the number of leading
// rows it factored, which is less than a.Rows if A is not positive definite.
func Cholesky[T Float](ctx context.Context, e *Engine[T], a Matrix[T]) (int, error) {
	n := a.Rows
	if n <= 2*plainRows {
		return choleskyPlain(a), nil
	}
	if n <= SmallRows {
		return choleskySmall(e, a), nil
	}
	h := roundUp(n/2, SmallRows/2)
	head := a.Block(0, 0, h, h)
	side := a.Block(h, 0, n-h, h)
	tail := a.Block(h, h, n-h, n-h)
	if done, err := Cholesky(ctx, e, head); done < h || err != nil {
		return done, err
	}
	if err := Solve(ctx, e, head, side.T(), 1); err != nil {
		return h, err
	}
	if err := Gram(ctx, e, tail, side, -1); err != nil {
		return h, err
	}
	done, err := Cholesky(ctx, e, tail)
	return h + done, err
}

// choleskySmall factors a small matrix by eliminating in its transpose.
func choleskySmall[T Float](e *Engine[T], a Matrix[T]) int {
	n, width := a.Rows, roundUp(a.Rows, CombineWidth)
	upper := RowMajor(n, width, e.leaf.Take(n*width))
	clear(upper.Data)
	for i := range n {
		for j, x := range a.Row(i)[:i+1] {
			upper.Data[j*width+i] = float64(x)
		}
	}
	done := Eliminate(upper)
	for j := range done {
		row := upper.Row(j)[j:n]
		scale := 1 / math.Sqrt(row[0])
		for i, x := range row {
			a.Data[(j+i)*a.RowStride+j] = T(x * scale)
		}
	}
	return done
}

// choleskyPlain works a column at a time: the column's dot products are
// independent, so the CPU overlaps them.
func choleskyPlain[T Float](a Matrix[T]) int {
	for j := range a.Rows {
		pivotRow := a.Row(j)
		known, pivot := pivotRow[:j], pivotRow[j]
		for _, x := range known {
			pivot -= x * x
		}
		if pivot <= 0 || math.IsNaN(float64(pivot)) {
			return j
		}
		pivotRow[j] = T(math.Sqrt(float64(pivot)))
		inverse := 1 / pivotRow[j]
		for i := j + 1; i < a.Rows; i++ {
			row := a.Data[i*a.RowStride:][:j+1]
			sum := row[j]
			for p, x := range known {
				sum -= x * row[p]
			}
			row[j] = sum * inverse
		}
	}
	return a.Rows
}
