package uniformity

import (
	"context"
	"math"

	"github.com/ballsample/ballsample/internal/num/dense"
)

// A recorder is what every measurer has: the sample, and a tally of the batch of draws that it is working on.
type recorder struct {
	*surveyed
	batch      *tally
	columnSums []groupSum // scratch space
}

func (s *surveyed) newRecorder() recorder { return recorder{s, s.newTally(), make([]groupSum, s.m)} }

func (v *recorder) measured() *tally { return v.batch }

// addNorm records a norm of a draw, and by how much rounding may have changed it.
func (v *recorder) addNorm(draw int, norm, allowance float64) error {
	if math.IsInf(norm, 0) {
		return errFarOutside(draw)
	}
	v.batch.largestNorm, v.batch.allowance = max(v.batch.largestNorm, norm), max(v.batch.allowance, allowance)
	return nil
}

// addGaussianized records a Gaussianized draw, whose entries are typically off by slack. The caller adds each entry
// to entries.all, with its own interval.
func (v *recorder) addGaussianized(ctx context.Context, g dense.Matrix[float64], slack float64) {
	v.batch.entrySlack += slack
	v.batch.entries.add(ctx, g, v.parts, slack, v.columnSums)
	for r := 0; r < g.Rows && v.Complex && g.Cols > 1; r += 2 {
		v.batch.circular.add(circularity(g.Row(r), g.Row(r+1), slack))
	}
}
