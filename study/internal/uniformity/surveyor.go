package uniformity

import (
	"context"
	"math"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/ensemble"
)

// A surveyor is the measurer for the spectral norm.
type surveyor struct {
	recorder
	workers               int
	engine                *dense.Engine[float64]
	work                  *ensemble.Workspace
	gram, factor, scratch dense.Buffer[float64]
	bracket               []interval // the pivots of one family
	lu                    []complex128
	topScores             scoreTable
	pivotScores           [2][]scoreTable

	// Of the current matrix.
	slack
	lowest float64 // the least eigenvalue of ΔΔᴴ, if all were computed
}

func newSurveyor(s *surveyed, workers int) *surveyor {
	v := &surveyor{
		recorder:  s.newRecorder(),
		workers:   workers,
		engine:    dense.NewEngine[float64](workers),
		work:      ensemble.NewWorkspace(workers),
		bracket:   make([]interval, s.n),
		topScores: s.newScoreTable(float64(s.length()), 1), // σ₁ to that power is uniform
	}
	for family := range v.pivotScores {
		for i := range s.n {
			v.pivotScores[family] = append(v.pivotScores[family], s.newScoreTable(s.pivotLaw(family, i)))
		}
	}
	return v
}

func (v *surveyor) measure(ctx context.Context, draw int) error {
	t := v.batch
	stored := v.stored(draw)
	a := v.normal(draw)
	v.slack = v.rounding.slack(stored, v.n, v.m)
	shrunk := v.widen(a, stored)
	gram := v.gram.ZeroMatrix(a.Rows, a.Rows)
	if err := dense.Gram(ctx, v.engine, gram, a, 1); err != nil {
		return err
	}
	for i := range a.Rows {
		t.frobenius += gram.At(i, i)
	}
	if v.Complex {
		ensemble.FoldHermitian(gram)
	}
	if _, _, err := v.scorePivots(ctx, gram, 0); err != nil {
		return err
	}
	factor, inside, err := v.scorePivots(ctx, gram, 1)
	if err != nil {
		return err
	}
	norm, err := v.measureNorm(ctx, draw, gram, factor, inside)
	if err != nil {
		return err
	}
	norm *= shrunk
	if err := v.addNorm(draw, norm, v.allowance); err != nil {
		return err
	}
	t.top.add(v.topScores.scores(around(norm, v.allowance)))
	t.frobeniusSlack += v.frobeniusSlack
	v.isOutside[draw] = !inside
	if v.n == v.m && v.n <= fullSpectrumRank {
		if phase := v.determinantPhase(a); phase != 0 {
			t.phases, t.determinants = t.phases+phase, t.determinants+1
		}
	}
	if err := ensemble.Gaussianize(ctx, v.work, a, v.Complex, v.seed, uint64(draw)); err != nil {
		return err
	}
	for r := 0; r < a.Rows && !interrupted(ctx, a.Cols); r++ {
		for _, z := range a.Row(r) {
			t.entries.all.add(around(z, v.entrySlack))
		}
	}
	v.addGaussianized(ctx, a, v.entrySlack)
	return nil
}

// scorePivots factors ΔΔᴴ ± τI (family 0) or I − ΔΔᴴ ± τI (family 1), where τ allows for rounding.
// Pivots grow with the matrix, so these bracket those of the unrounded draw. It returns the factor for +τ,
// and whether there is one. That of family 1 exists exactly when the matrix may lie in the ball.
func (v *surveyor) scorePivots(
	ctx context.Context, gram dense.Matrix[float64], family int,
) (factor dense.Matrix[float64], exists bool, err error) {
	factor = v.factor.Matrix(gram.Rows, gram.Rows)
	sign := float64(1 - 2*family)
	clear(v.bracket)
	for end, shift := range around(0, v.squaredAllowance()) {
		for i := range factor.Rows {
			row := factor.Row(i)
			for j, x := range gram.Row(i)[:i+1] {
				row[j] = sign * x
			}
			row[i] += float64(family) + shift
		}
		factored, err := dense.Cholesky(ctx, v.engine, factor)
		if err != nil {
			return factor, false, err
		}
		for i := range factored / v.parts {
			root := factor.At(v.parts*i, v.parts*i)
			v.bracket[i][end] = min(1, root*root)
		}
		exists = factored == factor.Rows
	}
	const nearUnderflow = 1e-100 // down to which the pivots share one logarithm
	t, product := v.batch, interval{1, 1}
	for i, pivot := range v.bracket {
		z := v.pivotScores[family][i].scores(pivot)
		t.pivots[family].add(z)
		t.rowSums[family][i].add(z)
		product = interval{product[0] * pivot[0], product[1] * pivot[1]}
		if product[0] < nearUnderflow || i == v.n-1 {
			t.logPivots[family].add(interval{math.Log(product[0]), math.Log(product[1])})
			product = interval{1, 1}
		}
	}
	return factor, exists, nil
}
