package uniformity

import (
	"context"
	"math"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/rng"
)

// A selfAdjointSurveyor is the measurer for symmetric and Hermitian matrices.
//
// Such an X is uniform on its ball if, and only if, (I + X)/2 has the law of Δ·Δᴴ, for a uniform Δ that
// is real n×(n+1) or complex n×n. So the tests that see only Δ·Δᴴ apply as they are. For the others,
// its Cholesky factor stands in for Δ. Gaussianizing that gives the factor of a Wishart matrix, which
// has independent normals below its diagonal (Bartlett). Fresh normals fill the rest.
type selfAdjointSurveyor struct {
	*surveyor
	key rng.Key
}

func newSelfAdjointSurveyor(s *surveyed, workers int) *selfAdjointSurveyor {
	return &selfAdjointSurveyor{newSurveyor(s, workers), rng.NewKey(s.seed, "above the diagonal")}
}

func (v *selfAdjointSurveyor) measure(ctx context.Context, draw int) error {
	t, x := v.batch, v.stored(draw)
	allowance := v.rounding.slack(x, v.n, v.n).allowance
	v.allowance = allowance / 4 // so that squaredAllowance, which covers (I + X)/2, is about half that of X
	gram, shrunk := v.halfOfOnePlus(x)

	factor, notBelow, err := v.scorePivots(ctx, gram, 0)
	if err != nil {
		return err
	}
	if err := v.gaussianize(ctx, draw, factor, notBelow); err != nil {
		return err
	}
	if v.n > fullSpectrumRank { // otherwise measureNorm finds it
		if v.lowest, err = v.lowestEigenvalue(ctx, gram, factor, notBelow); err != nil {
			return err
		}
	}
	factor, notAbove, err := v.scorePivots(ctx, gram, 1)
	if err != nil {
		return err
	}
	top, err := v.measureNorm(ctx, draw, gram, factor, notAbove)
	if err != nil {
		return err
	}
	norm := shrunk * max(2*top*top-1, 1-2*v.lowest)
	if err := v.addNorm(draw, norm, allowance); err != nil {
		return err
	}
	square := around(top*top, v.squaredAllowance())
	t.top.add(v.topScores.scores(interval{math.Sqrt(max(0, square[0])), math.Sqrt(square[1])}))
	v.isOutside[draw] = !notBelow || !notAbove
	return nil
}

// halfOfOnePlus returns the lower triangle of the real form of (I + X)/2, and tallies its trace.
// An X that is far outside the ball is first divided by the factor that it also returns.
func (v *selfAdjointSurveyor) halfOfOnePlus(x []float64) (gram dense.Matrix[float64], shrunk float64) {
	scale, shrunk := v.safeScale(x)
	gram = v.gram.ZeroMatrix(v.parts*v.n, v.parts*v.n)
	for i := range v.n {
		stored, top := x[v.parts*v.n*i:], gram.Row(v.parts*i)
		for j := range i + 1 {
			top[v.parts*j] = scale * stored[v.parts*j] / 2
		}
		top[v.parts*i] += 0.5
		v.batch.frobenius += top[v.parts*i]
		v.batch.frobeniusSlack += (v.rounding.entry(stored[v.parts*i]) + v.rounding.arithmetic) / 2
		if !v.Complex {
			continue
		}
		bottom := gram.Row(2*i + 1)
		for j := range i { // x + iy becomes [x −y; y x]
			y := scale * stored[2*j+1] / 2
			top[2*j+1], bottom[2*j], bottom[2*j+1] = -y, y, top[2*j]
		}
		bottom[2*i+1] = top[2*i]
	}
	return gram, shrunk
}

// lowestEigenvalue returns that of gram. It spoils factor, which is that of gram + τI if there is one.
func (v *selfAdjointSurveyor) lowestEigenvalue(
	ctx context.Context, gram, factor dense.Matrix[float64], factored bool,
) (float64, error) {
	if factored {
		least, err := leastEigenvalue(ctx, factor)
		return least - v.squaredAllowance(), err
	}
	dense.Copy(factor, gram, -1)
	top, err := dense.TopOfGram(ctx, v.workers, factor)
	return -top, err
}

// gaussianize takes the factor of (I + X)/2 + τI, and the brackets of its pivots. Without a factor the
// draw is outside the ball, and gets fresh normals throughout.
func (v *selfAdjointSurveyor) gaussianize(
	ctx context.Context, draw int, factor dense.Matrix[float64], factored bool,
) error {
	t, a := v.batch, v.normal(draw)
	clear(a.Data)
	for r := 0; r < a.Rows && factored; r++ {
		for j := range r/v.parts + 1 {
			a.Row(r)[j] = factor.At(r, v.parts*j)
		}
	}
	if err := ensemble.Gaussianize(ctx, v.work, a, v.Complex, v.seed, uint64(draw)); err != nil {
		return err
	}
	stream := v.key.Stream(uint64(draw), rng.Check, 0)
	squaredSlack := 0.0
	for r := 0; r < a.Rows && !interrupted(ctx, a.Cols); r++ {
		row, below := a.Row(r), 0
		if factored {
			below = r / v.parts
		}
		rng.Normals(&stream, row[below:])
		for j, z := range row {
			slack := 0.0
			if j < below { // a column is about as uncertain as its pivot, by which it was divided
				slack = 2 * (1 - v.bracket[j][0]/v.bracket[j][1])
			}
			squaredSlack += slack * slack
			t.entries.all.add(around(z, slack))
		}
	}
	v.addGaussianized(ctx, a, math.Sqrt(squaredSlack/float64(len(a.Data))))
	return nil
}

// firstColumns returns entries whose signs are independent, which those of a whole X are not.
func (s *surveyed) firstColumns() []float64 {
	columns := make([]float64, 0, s.count*s.n)
	for draw := range s.count {
		for i := range s.n {
			columns = append(columns, s.stored(draw)[s.parts*s.n*i]/s.Radius)
		}
	}
	return columns
}
