package dense

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/parallel"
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
// that apply multiplies by. It runs the Lanczos iteration until the value stops rising.
func TopEigenvalue(ctx context.Context, n int, apply func(dst, x []float64)) (float64, error) {
	return topEigenvalue(ctx, n, 1e-13, apply)
}

var errNotFinite = errors.New("a matrix holds a value that is not finite")

func topEigenvalue(ctx context.Context, n int, tolerance float64, apply func(dst, x []float64)) (float64, error) {
	const (
		maxSteps = 1000 // good to about 10⁻⁶ even with no gap below the top
		between  = 5    // steps between looks at the value
	)
	next := make([]float64, n)
	stream := rng.NewKey(0, "lanczos").Stream(0, rng.Check, 0)
	rng.Normals(&stream, next)
	var basis [][]float64
	var diagonal, offDiagonal []float64
	for length, top := floats.Norm(next, 2), 0.0; ctx.Err() == nil; offDiagonal = append(offDiagonal, length) {
		q := floats.ScaleTo(make([]float64, n), 1/length, next)
		// A long basis may lose its orthogonality, which only repeats values that have converged.
		basis = append(basis, q)
		if n > maxSteps {
			basis = basis[max(0, len(basis)-2):]
		}
		apply(next, q)
		diagonal = append(diagonal, floats.Dot(q, next))
		for range 2 { // twice is enough
			for _, earlier := range basis {
				floats.AddScaled(next, -floats.Dot(earlier, next), earlier)
			}
		}
		length = floats.Norm(next, 2)
		if math.IsNaN(length - length) {
			return 0, errNotFinite
		}
		exhausted := len(diagonal) == min(n, maxSteps) || length <= tolerance*slices.Max(diagonal)
		if !exhausted && len(diagonal)%between != 0 {
			continue
		}
		values, previous := slices.Clone(diagonal), top
		if err := TridiagonalEigenvalues(values, slices.Clone(offDiagonal)); err != nil {
			return 0, err
		}
		top = slices.Max(values)
		if exhausted || top-previous <= tolerance*top {
			return max(top, 0), nil
		}
	}
	return 0, ctx.Err()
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
