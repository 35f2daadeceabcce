package dense

import (
	"context"
	"errors"
	"math"

	"github.com/ballsample/ballsample/internal/num/scalar"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// rowProducts work on four rows, a positive multiple of eight columns wide. dots sets
// weights to their products with vector, and spread adds their combination to vector.
type rowProducts struct {
	dots, spread func(rows *byte, stride, cols int, vector *float32, weights *[4]float32)
}

// Stored is a row-major matrix of F32, F16 or BF16 values, as a file holds them.
type Stored struct {
	Data       []byte
	Type       scalar.Type
	Rows, Cols int
}

// SpectralNorm runs the Lanczos iteration on AᵀA in float32, without forming it. That is
// good to about six digits, and takes a hundred passes over A or fewer, which for a large
// A cost far less than the Gram matrix does. It reports false if A holds a NaN or an
// infinity, or if its norm is too near the ends of float32's range.
func (a Stored) SpectralNorm(ctx context.Context, workers int) (norm float64, ok bool, err error) {
	const (
		bands     = 16 // each has its own sum, so that the result does not depend on the workers
		tolerance = 1e-9
		lowest    = 1e-24
	)
	height := roundUp(ceilDiv(a.Rows, bands), 4)
	vector := make([]float32, a.Cols)
	sums := RowMajor(ceilDiv(a.Rows, height), a.Cols, make([]float32, bands*a.Cols))
	top, err := topEigenvalue(ctx, a.Cols, tolerance, func(dst, x []float64) {
		Copy(RowMajor(1, a.Cols, vector), RowMajor(1, a.Cols, x), 1)
		clear(sums.Data)
		_ = parallel.For(ctx, workers, sums.Rows, func(_, band int) { // topEigenvalue looks at ctx
			a.addNormalProduct(sums.Row(band), vector, band*height, min(a.Rows, (band+1)*height), vectors)
		})
		clear(dst)
		for band := range sums.Rows {
			for j, sum := range sums.Row(band) {
				dst[j] += float64(sum)
			}
		}
	})
	if errors.Is(err, errNotFinite) {
		return 0, false, nil
	}
	return math.Sqrt(top), top > lowest, err
}

// addNormalProduct adds Bᵀ·B·x to sum, where B is rows first … end−1.
func (a Stored) addNormalProduct(sum, x []float32, first, end int, useVectors bool) {
	size, rows, cols := a.Type.Size(), 1, 0 // the block that assembly takes
	if useVectors && a.Cols >= 8 {
		rows, cols = 4, a.Cols&^7
	}
	stride, products := a.Cols*size, vectorProducts[a.Type]
	var decoded Buffer[float64]
	weights := new([4]float32)
	for i := first; i < end; i += rows {
		if end-i < rows {
			rows, cols = 1, 0
		}
		block, width := a.Data[i*stride:][:rows*stride], a.Cols-cols
		*weights = [4]float32{}
		if cols > 0 {
			products.dots(&block[0], stride, cols, &x[0], weights)
		}
		for r := 0; r < rows && width > 0; r++ {
			row, dot := decoded.Take(width), 0.0
			a.Type.Decode(row, block[r*stride+cols*size:])
			for j, entry := range row {
				dot += entry * float64(x[cols+j])
			}
			weights[r] += float32(dot)
			for j, entry := range row {
				sum[cols+j] += weights[r] * float32(entry)
			}
		}
		if cols > 0 {
			products.spread(&block[0], stride, cols, &sum[0], weights)
		}
	}
}
