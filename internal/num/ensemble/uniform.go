package ensemble

import (
	"context"
	"errors"
	"math"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/rng"
)

// errSingular takes a condition number near 10⁸, whose probability is below 10⁻²⁸.
var errSingular = errors.New("the Gram matrix is singular to rounding")

// uniform is the direct method: with G normal, H·Hᴴ Wishart, and L·Lᴴ = G·Gᴴ + H·Hᴴ,
// the matrix L⁻¹·G is uniform on the unit ball. It is a corner of a Haar matrix of
// order n+m+1 (n+m if complex), whose other columns H stands for.
func uniform[T, S dense.Float](
	ctx context.Context, w *space[T], s *Spec, g dense.Matrix[S], draw uint64, out delivery[S],
) error {
	if err := fillNormal(ctx, w.workers, g, source{s.Key, draw, rng.Entries}); err != nil {
		return err
	}
	defer w.engine.Balance(0)
	w.engine.Balance(s.balance(Uniform, false))
	gram, err := gramOf(ctx, w, g)
	if err != nil {
		return err
	}
	if err := addWishart(ctx, w, s, gram, draw); err != nil {
		return err
	}
	if s.Complex {
		FoldHermitian(gram)
	}
	if err := factor(ctx, w, gram); err != nil {
		return err
	}
	w.engine.Balance(s.balance(Uniform, true))
	return deliver(ctx, w, gram, g, out)
}

// balance returns what the direct method can promise to [dense.Engine.Balance]. Nearly all entries of
// G, H and L are about 1, and those of the draw, which the last solve finds, about 1/√(n+m).
func (s *Spec) balance(kind Kind, lastSolve bool) float64 {
	const leastRows = 64 // as for float32, and for the same reason
	n, m := s.wide()
	switch {
	case kind != Uniform || n < leastRows:
		return 0
	case lastSolve:
		return math.Exp2(math.Round(math.Log2(float64(s.parts()*(n+m))) / 2))
	}
	return 1
}

func (s *Spec) wishart(draw uint64) bartlett {
	n, _ := s.wide()
	return bartlett{source{s.Key, draw, rng.Wishart}, s.parts(), n + 2 - s.parts()}
}

// addWishart adds H·Hᴴ to gram. H is made one panel at a time and never stored.
func addWishart[T dense.Float](ctx context.Context, w *space[T], s *Spec, gram dense.Matrix[T], draw uint64) error {
	n, _ := s.wide()
	h := s.wishart(draw)
	for j := 0; j < n; j += tileCols {
		top := j * h.parts
		panel := w.panel.Matrix(gram.Rows-top, min(tileCols, n-j))
		if err := fillBartlett(ctx, w.workers, panel, h, j); err != nil {
			return err
		}
		// Much of a short panel is zeros above the diagonal, which narrower strips leave out.
		width := tileCols
		if panel.Rows <= 2*tileCols {
			width = tileCols / 4
		}
		for k := 0; k < panel.Cols; k += width {
			strip := panel.Block(k*h.parts, k, panel.Rows, width)
			corner := top + k*h.parts
			err := dense.Gram(ctx, w.engine, gram.Block(corner, corner, strip.Rows, strip.Rows), strip,
				1)
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// gramOf returns the lower triangle of A·Aᵀ, in the space's Gram buffer.
func gramOf[T, S dense.Float](ctx context.Context, w *space[T], a dense.Matrix[S]) (dense.Matrix[T], error) {
	w.engine.Reserve(a.Rows)
	gram := w.gram.ZeroMatrix(a.Rows, a.Rows)
	return gram, dense.Gram(ctx, w.engine, gram, a, 1)
}

func factor[T dense.Float](ctx context.Context, w *space[T], gram dense.Matrix[T]) error {
	factored, err := dense.Cholesky(ctx, w.engine, gram)
	if err == nil && factored < gram.Rows {
		return errSingular
	}
	return err
}

// whiten delivers L⁻¹·A, where L·Lᵀ = gram, overwriting A. On errSingular, A is unchanged.
func whiten[T, S dense.Float](
	ctx context.Context, w *space[T], gram dense.Matrix[T], a dense.Matrix[S], out delivery[S],
) error {
	if err := factor(ctx, w, gram); err != nil {
		return err
	}
	return deliver(ctx, w, gram, a, out)
}

// deliver is whiten, given L.
func deliver[T, S dense.Float](
	ctx context.Context, w *space[T], l dense.Matrix[T], a dense.Matrix[S], out delivery[S],
) error {
	if out.sink != nil {
		return dense.SolveInStages(ctx, w.engine, l, a, out.sink)
	}
	return dense.Solve(ctx, w.engine, l, a, out.scale)
}

// Gaussianize undoes the direct method for a wide matrix: it sets A = L·A for a new
// random L, distributed as uniform's. Since that L is independent of the draw, the
// result has independent standard normal entries if, and only if, A is uniform.
func Gaussianize(ctx context.Context, w *Workspace, a dense.Matrix[float64], isComplex bool, seed, draw uint64) error {
	parts := (&Spec{Complex: isComplex}).parts()
	n, l := a.Rows/parts, w.double.gram.ZeroMatrix(a.Rows, a.Rows)
	h := bartlett{source{rng.NewKey(seed, ""), draw, rng.Check}, parts, n + a.Cols + 2 - parts}
	for j := 0; j < n; j += tileCols {
		err := fillBartlett(ctx, w.double.workers, l.Block(parts*j, j, l.Rows, min(tileCols, n-j)), h,
			j)
		if err != nil {
			return err
		}
	}
	for i := 0; i < l.Rows && isComplex; i += 2 {
		spread(l.Row(i), l.Row(i+1), i/2+1)
	}
	if a.Rows > tinyRows || a.Cols > tinyCols {
		return dense.Multiply(ctx, w.double.engine, l, a, 1)
	}
	for i := a.Rows - 1; i >= 0; i-- { // from the bottom, since L is triangular
		row, weights := a.Row(i), l.Row(i)
		for j := range row {
			sum := 0.0
			for p, weight := range weights[:i+1] {
				sum += weight * a.Data[p*a.RowStride+j]
			}
			row[j] = sum
		}
	}
	return nil
}
