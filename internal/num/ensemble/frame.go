package ensemble

import (
	"context"
	"errors"
	"math"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/rng"
)

// wellConditioned reports whether an n×m normal matrix has a condition number
// below about 6, but for a vanishing probability.
func wellConditioned(n, m int) bool { return m >= 2*n && m >= n+64 }

// frame delivers a Haar frame: the Q of a normal matrix's thin QR
// factorisation, with the signs that make R's diagonal positive.
func frame[T, S dense.Float](
	ctx context.Context, w *space[T], a dense.Matrix[S], src source, isComplex bool, out delivery[S],
) error {
	if err := fillNormal(ctx, w.workers, a, src); err != nil {
		return err
	}
	return orthonormalize(ctx, w, a, isComplex, out)
}

// maxPasses is twice what a matrix of condition number 10¹⁶ needs.
const maxPasses = 8

// orthonormalize is Cholesky QR, which runs on the fast kernels and gives the right
// signs by itself. A pass leaves an error of ε·cond², so unless A is well conditioned it
// repeats until its input was nearly orthonormal. If a factorisation fails, a shifted
// one makes progress instead (Fukaya et al., 2020). No pass changes Q.
func orthonormalize[T, S dense.Float](
	ctx context.Context, w *space[T], a dense.Matrix[S], isComplex bool, out delivery[S],
) error {
	n := a.Rows
	if isComplex {
		n /= 2
	}
	shifted := false
	for range maxPasses {
		gram, err := gramOf(ctx, w, a)
		if err != nil {
			return err
		}
		if isComplex {
			FoldHermitian(gram)
		}
		last := !shifted && (wellConditioned(n, a.Cols) || nearIdentity(gram))
		step := inPlace[S](1)
		if last {
			step = out
		}
		if shifted {
			shiftDiagonal(gram)
		}
		err = whiten(ctx, w, gram, a, step)
		shifted = errors.Is(err, errSingular)
		if !shifted && (last || err != nil) {
			return err
		}
	}
	return errSingular
}

// nearIdentity reports whether all eigenvalues surely lie within 1 ± ½.
func nearIdentity[T dense.Float](gram dense.Matrix[T]) bool {
	var squares T
	for i := 0; i < gram.Rows && squares < 0.25; i++ {
		row := gram.Row(i)
		squares += (row[i] - 1) * (row[i] - 1)
		for _, x := range row[:i] {
			squares += 2 * x * x
		}
	}
	return squares < 0.25
}

// shiftDiagonal adds more than the rounding errors of a float64 Gram matrix.
func shiftDiagonal[T dense.Float](gram dense.Matrix[T]) {
	var trace T
	for i := range gram.Rows {
		trace += gram.At(i, i)
	}
	for i := range gram.Rows {
		gram.Row(i)[i] += 0x1p-46 * trace
	}
}

// Basis returns the Haar matrix U of a draw, in the workspace's memory. A complex
// U has its rows in two parts.
func Basis(ctx context.Context, w *Workspace, s *Spec, draw uint64) (dense.Matrix[float64], error) {
	n, _ := s.wide()
	u := w.basis.Matrix(s.parts()*n, n)
	return u, frame(ctx, &w.double, u, source{s.Key, draw, rng.Basis}, s.Complex, inPlace[float64](1))
}

// withSpectrum fills a with U·Σ·Vᴴ. It draws U and the frame W = U·Vᴴ, for then
// V = Wᴴ·U is Haar and independent of U, and forms (U·Σ·Uᴴ)·W. A seed's Σ = I draw is
// thus its exact draw with the same U and V.
func withSpectrum[S dense.Float](
	ctx context.Context, w *Workspace, s *Spec, a dense.Matrix[S], draw uint64, sigma []float64,
) error {
	if err := frame(ctx, &w.double, a, source{s.Key, draw, rng.Frame}, s.Complex, inPlace[S](1)); err != nil {
		return err
	}
	u, err := Basis(ctx, w, s, draw)
	if err != nil {
		return err
	}
	roots := w.double.panel.Take(len(sigma))
	for j, value := range sigma {
		roots[j] = math.Sqrt(value)
	}
	for i := range u.Rows {
		for j, root := range roots {
			u.Row(i)[j] *= root
		}
	}
	stretch, err := gramOf(ctx, &w.double, u)
	if err != nil {
		return err
	}
	if s.Complex {
		FoldHermitian(stretch)
	}
	stretch.Mirror()
	return dense.Multiply(ctx, w.double.engine, stretch, a, s.Radius)
}
