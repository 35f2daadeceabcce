package uniformity

import (
	"context"
	"math"
)

// testDirections runs the tests that also see U and V. Most look at the
// Gaussianized draws, whose entries should be independent standard normals.
func (s *surveyed) testDirections(ctx context.Context, r *Result) error {
	e, slack := &s.entries, s.entrySlack/float64(s.count)
	if s.n > 1 && s.Norm == nil {
		s.testPivots(r)
	}
	shapeSlack := slack
	if s.Norm != nil || s.selfAdjoint { // their scores all err to one side, so that their errors do not cancel
		shapeSlack = math.Sqrt(10 * slack)
	}
	r.add(GroupDirections, "entries", e.all.p(), e.shape.kurtosisP(shapeSlack))
	r.QQ = append(r.QQ, e.all.qq("entries"))
	if s.length() > 1 {
		r.add(GroupDirections, "rows and columns", e.rows.p(), e.columns.p(), e.diagonals.p(), e.wholes.p())
		correlations := []float64{e.across.p(), e.down.p(), e.mirrored[0].p(), e.mirrored[1].p()}
		r.add(GroupDirections, "correlation of entries", correlations[:2+s.parts]...)
	}
	if s.circular.count > 0 {
		r.add(GroupDirections, "phases of entries", s.circular.p())
	}
	if s.count > 1 {
		r.add(GroupDirections, "each position", s.positionsP(ctx, slack))
	}
	switch {
	case s.determinants < 2:
	case s.Complex:
		// exp(t·cos θ) averages at most exp(t²/4) over the circle, which gives Chernoff's bound.
		drift := max(math.Abs(real(s.phases)), math.Abs(imag(s.phases)))
		r.add(GroupDirections, "determinant phases", min(1, 4*math.Exp(-drift*drift/s.determinants)))
	default:
		// The binomial tail at the rarer sign is a Beta probability.
		rarer := (s.determinants - math.Abs(real(s.phases))) / 2
		z := min(0, betaScore(s.determinants-rarer, rarer+1, 0.5))
		r.add(GroupDirections, "determinant signs", normalP(interval{z, z}))
	}
	return nil
}

// testPivots tests how far each row is from the span of those above it, and how much
// room they leave it: all rows together, and each by itself.
func (s *surveyed) testPivots(r *Result) {
	var byRow [2]scores
	root := math.Sqrt(float64(s.count))
	for family, sums := range s.rowSums {
		for _, sum := range sums {
			byRow[family].add(interval{sum[0] / root, sum[1] / root})
		}
	}
	r.add(GroupDirections, "row by row", s.pivots[0].p(), s.pivots[1].p(), byRow[0].p(), byRow[1].p())
	r.QQ = append(r.QQ, s.pivots[1].qq("row by row"))
}

// positionsP tests each entry's mean and variance over the draws.
func (s *surveyed) positionsP(ctx context.Context, slack float64) float64 {
	const span = 4096 // positions summed at a time
	var positions groups
	for start := 0; start < s.length() && ctx.Err() == nil; start += span {
		sums := make([]groupSum, min(span, s.length()-start))
		for draw := range s.count {
			for k, z := range s.normal(draw).Data[start:][:len(sums)] {
				sums[k].add(z)
			}
		}
		for _, sum := range sums {
			positions.add(sum, s.count, slack)
		}
	}
	return positions.p()
}
