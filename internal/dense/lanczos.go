package dense

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/ballsample/ballsample/internal/job/parallel"
	"github.com/ballsample/ballsample/internal/rng"
)

// TridiagonalEigenvalues replaces diagonal by the eigenvalues, rising, and spoils
// offDiagonal. It avoids gonum's Dsterf, and so Dsyev: as of v0.17.0 that panics when it
// rescales a very small or very large block.
func TridiagonalEigenvalues(diagonal, offDiagonal []float64) error {
	if !(gonum.Implementation{}).Dsteqr(lapack.EVCompNone, len(diagonal), diagonal, offDiagonal, nil, 1, nil) {
		return errors.New("an eigenvalue computation did not converge")
	}
	return nil
}

// TopEigenvalue returns the largest eigenvalue of the n×n positive semidefinite matrix
// that apply multiplies by. It runs the Lanczos iteration, with full
// reorthogonalisation, until the value stops rising.
func TopEigenvalue(ctx context.Context, n int, apply func(dst, x []float64)) (float64, error) {
	const (
		maxSteps  = 1000 // good to about 10⁻⁶ even with no gap below the top
		between   = 10   // steps between looks at the value
		tolerance = 1e-13
	)
	next := make([]float64, n)
	stream := rng.NewKey(0, "lanczos").Stream(0, rng.Check, 0)
	rng.Normals(&stream, next)
	var basis [][]float64
	var diagonal, offDiagonal []float64
	for length, top := floats.Norm(next, 2), 0.0; ctx.Err() == nil; offDiagonal = append(offDiagonal, length) {
		q := floats.ScaleTo(make([]float64, n), 1/length, next)
		basis = append(basis, q)
		apply(next, q)
		diagonal = append(diagonal, floats.Dot(q, next))
		for range 2 { // twice is enough
			for _, earlier := range basis {
				floats.AddScaled(next, -floats.Dot(earlier, next), earlier)
			}
		}
		length = floats.Norm(next, 2)
		exhausted := len(basis) == min(n, maxSteps) || length <= tolerance*slices.Max(diagonal)
		if !exhausted && len(basis)%between != 0 {
			continue
		}
		values, previous := slices.Clone(diagonal), top
		if err := TridiagonalEigenvalues(values, slices.Clone(offDiagonal)); err != nil {
			return 0, err
		}
		if top = slices.Max(values); exhausted || top-previous <= tolerance*top {
			return max(top, 0), nil
		}
	}
	return 0, ctx.Err()
}

// SpectralNorm returns the largest singular value of a, whose squares must neither
// overflow nor all underflow. It works in float64 on the smaller Gram matrix.
func SpectralNorm[S Float](ctx context.Context, workers int, a Matrix[S]) (float64, error) {
	if a.Rows > a.Cols {
		a = a.T()
	}
	n, e := a.Rows, NewEngine[float64](workers)
	gram := new(Buffer[float64]).ZeroMatrix(n, n)
	if err := Gram(ctx, e, gram, a, 1); err != nil {
		return 0, err
	}
	top, err := TopOfGram(ctx, workers, gram)
	return math.Sqrt(top), err
}

// TopOfGram returns the largest eigenvalue of the positive semidefinite matrix whose
// lower triangle is given, and fills in the upper one.
func TopOfGram(ctx context.Context, workers int, gram Matrix[float64]) (float64, error) {
	n := gram.Rows
	gram.Mirror()
	const band = 128
	return TopEigenvalue(ctx, n, func(dst, x []float64) {
		_ = parallel.For(ctx, workers, ceilDiv(n, band), func(_, task int) { // TopEigenvalue looks at ctx
			for i := task * band; i < min(n, (task+1)*band); i++ {
				dst[i] = floats.Dot(gram.Row(i), x)
			}
		})
	})
}
