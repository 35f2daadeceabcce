package uniformity

import (
	"context"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/ballsample/ballsample/internal/num/dense"
)

// measureNorm returns σ₁, and keeps all of σ for a small matrix. It spoils gram.
func (v *surveyor) measureNorm(
	ctx context.Context, draw int, gram, factor dense.Matrix[float64], inside bool,
) (float64, error) {
	n := gram.Rows
	switch {
	case v.n <= fullSpectrumRank:
		const workPerRow = 38 // enough for Dsytrd's blocked form
		scratch := v.scratch.Take((3 + workPerRow) * n)
		values := scratch[:n]
		offDiagonal := scratch[n : 2*n]
		reflectors := scratch[2*n : 3*n]
		work := scratch[3*n:]
		gonum.Implementation{}.Dsytrd(blas.Lower, n, gram.Data, gram.RowStride, values, offDiagonal, reflectors, work,
			len(work))
		if draw >= rankedDraws && !v.Complex && !v.selfAdjoint && inside {
			if top, ok := topBelow(1+v.squaredAllowance(), values, offDiagonal); ok {
				return math.Sqrt(top), nil
			}
		}
		err := dense.TridiagonalEigenvalues(values, offDiagonal)
		for i := 0; i < v.n && draw < rankedDraws; i++ {
			v.squares[draw*v.n+i] = values[v.parts*i] // the real form of a complex matrix has each twice
		}
		v.lowest = values[0]
		return math.Sqrt(max(0, values[n-1])), err
	case !inside:
		top, err := dense.TopOfGram(ctx, v.workers, gram)
		return math.Sqrt(top), err
	}
	gap, err := leastEigenvalue(ctx, factor)
	return math.Sqrt(max(0, 1+v.squaredAllowance()-gap)), err
}

// leastEigenvalue returns that of L·Lᵀ. The end of the spectrum is crowded, and inverting spreads it out.
func leastEigenvalue(ctx context.Context, factor dense.Matrix[float64]) (float64, error) {
	n := factor.Rows
	l := blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: n, Stride: factor.RowStride, Data: factor.Data}
	top, err := dense.TopEigenvalue(ctx, n, func(dst, x []float64) {
		copy(dst, x)
		blas64.Trsv(blas.NoTrans, l, blas64.Vector{N: n, Inc: 1, Data: dst})
		blas64.Trsv(blas.Trans, l, blas64.Vector{N: n, Inc: 1, Data: dst})
	})
	return 1 / top, err
}

// topBelow finds the largest eigenvalue of a tridiagonal matrix by Newton's method from
// above. That is quick for a simple one near the bound, as a real draw's is.
func topBelow(bound float64, diagonal, offDiagonal []float64) (top float64, ok bool) {
	const mostSteps, settled = 12, 1e-15
	for range mostSteps {
		pivot, slope, logSlope := bound-diagonal[0], 1.0, 0.0 // of bound − T
		for i, entry := range diagonal[1:] {
			inverse, square := 1/pivot, offDiagonal[i]*offDiagonal[i]
			logSlope += slope * inverse
			pivot = bound - entry - square*inverse
			slope = 1 + square*slope*inverse*inverse
		}
		step := 1 / (logSlope + slope/pivot)
		bound -= step
		if math.Abs(step) < settled*bound {
			return bound, true
		}
	}
	return 0, false
}

// determinantPhase returns det/|det| of a square matrix, or 0 if it is singular. gonum
// has no complex LU.
func (v *surveyor) determinantPhase(a dense.Matrix[float64]) complex128 {
	n := v.n
	v.lu = v.lu[:0]
	for i := range n {
		for j, re := range a.Row(v.parts * i) {
			v.lu = append(v.lu, complex(re, float64(v.parts-1)*a.At(v.parts*(i+1)-1, j)))
		}
	}
	size := func(z complex128) float64 { return math.Abs(real(z)) + math.Abs(imag(z)) }
	phase := complex(1, 0)
	for j := range n {
		best := j
		for i := j + 1; i < n; i++ {
			if size(v.lu[i*n+j]) > size(v.lu[best*n+j]) {
				best = i
			}
		}
		top, other := v.lu[j*n+j:(j+1)*n], v.lu[best*n+j:(best+1)*n]
		for k := 0; k < len(top) && best != j; k++ {
			top[k], other[k] = -other[k], top[k] // the sign keeps the determinant
		}
		const smallest = 1e-150 // whose square is safe
		modulus := math.Sqrt(real(top[0])*real(top[0]) + imag(top[0])*imag(top[0]))
		if !(modulus > smallest && modulus < 1/smallest) {
			return 0
		}
		unit := complex(real(top[0])/modulus, imag(top[0])/modulus)
		phase *= unit
		inverse := complex(real(unit)/modulus, -imag(unit)/modulus)
		for i := j + 1; i < n; i++ {
			row := v.lu[i*n+j:][:len(top)]
			multiple := row[0] * inverse
			for k, z := range top {
				row[k] -= multiple * z
			}
		}
	}
	return phase
}
