package uniformity

import (
	"context"
	"math"

	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/job/parallel"
)

// testDirections runs the tests that also see U and V. Most look at the
// Gaussianized draws, whose entries should be independent standard normals.
func (s *surveyed) testDirections(ctx context.Context, r *Result) error {
	if s.n > 1 {
		if err := s.testPivots(ctx, r); err != nil {
			return err
		}
	}
	slack := 0.0
	for _, d := range s.draws {
		slack += d.entrySlack / float64(len(s.draws))
	}
	e := &entryTally{columnSums: make([]groupSum, s.m)}
	for draw := 0; draw < len(s.draws) && ctx.Err() == nil; draw++ {
		e.add(ctx, s.normal(draw), s.draws[draw].entrySlack)
	}
	r.add(GroupDirections, "entries", e.all.p(), e.shape.kurtosisP(slack))
	r.QQ = append(r.QQ, e.all.qq("entries"))
	if s.m > 1 {
		r.add(GroupDirections, "rows and columns", e.rows.p(), e.columns.p(), e.diagonals.p(), e.wholes.p())
		r.add(GroupDirections, "correlation of entries", e.across.p(), e.down.p(), e.mirrored.p())
	}
	if len(s.draws) > 1 {
		r.add(GroupDirections, "each position", s.positionsP(ctx, slack))
	}
	var positive, negative float64
	for _, d := range s.draws {
		positive, negative = positive+float64(max(d.determinantSign, 0)), negative-float64(min(d.determinantSign, 0))
	}
	if positive+negative > 1 {
		// The binomial tail at the rarer sign is a Beta probability.
		z := min(0, betaScore(max(positive, negative), min(positive, negative)+1, 0.5))
		r.add(GroupDirections, "determinant signs", normalP(interval{z, z}))
	}
	return nil
}

// testPivots tests how far each row is from the span of those above it, and how much
// room they leave it: all rows together, and each by itself.
func (s *surveyed) testPivots(ctx context.Context, r *Result) error {
	var pooled, byRow [2]scores
	err := parallel.For(ctx, s.Workers, len(pooled), func(_, family int) {
		for i := range s.n {
			a, b := s.pivotLaw(family, i)
			var sum interval
			for at := i; at < len(s.pivots[family]) && ctx.Err() == nil; at += s.n {
				z := betaScores(a, b, s.pivots[family][at])
				pooled[family].add(z)
				sum[0], sum[1] = sum[0]+z[0], sum[1]+z[1]
			}
			root := math.Sqrt(float64(len(s.draws)))
			byRow[family].add(interval{sum[0] / root, sum[1] / root})
		}
	})
	r.add(GroupDirections, "row by row", pooled[0].p(), pooled[1].p(), byRow[0].p(), byRow[1].p())
	r.QQ = append(r.QQ, pooled[1].qq("row by row"))
	return err
}

// positionsP tests each entry's mean and variance over the draws.
func (s *surveyed) positionsP(ctx context.Context, slack float64) float64 {
	const span = 4096 // positions summed at a time
	var positions groups
	for start := 0; start < s.n*s.m && ctx.Err() == nil; start += span {
		sums := make([]groupSum, min(span, s.n*s.m-start))
		for draw := range s.draws {
			for k, z := range s.normal(draw).Data[start:][:len(sums)] {
				sums[k].add(z)
			}
		}
		for _, sum := range sums {
			positions.add(sum, len(s.draws), slack)
		}
	}
	return positions.p()
}

// An entryTally gathers the statistics of Gaussianized draws.
type entryTally struct {
	all                              scores
	shape                            powerSums
	rows, columns, diagonals, wholes groups
	across, down, mirrored           pairs
	columnSums                       []groupSum
}

func (e *entryTally) add(ctx context.Context, g dense.Matrix[float64], slack float64) {
	var diagonal, whole groupSum
	clear(e.columnSums)
	for i := 0; i < g.Rows && ctx.Err() == nil; i++ {
		var rowSum groupSum
		row := g.Row(i)
		for j, z := range row {
			e.all.add(around(z, slack))
			e.shape.add(z)
			rowSum.add(z)
			e.columnSums[j].add(z)
			if j%2 == 1 {
				e.across.add(z, row[j-1])
			}
			if i%2 == 1 {
				e.down.add(z, g.At(i-1, j))
			}
			if j < i {
				e.mirrored.add(z, g.At(j, i))
			}
		}
		e.rows.add(rowSum, g.Cols, slack)
		diagonal.add(row[i])
		whole.sum, whole.squares = whole.sum+rowSum.sum, whole.squares+rowSum.squares
	}
	for _, sum := range e.columnSums {
		e.columns.add(sum, g.Rows, slack)
	}
	e.diagonals.add(diagonal, g.Rows, slack)
	e.wholes.add(whole, g.Rows*g.Cols, slack)
}
