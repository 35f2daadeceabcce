package uniformity

import (
	"context"
	"math"
	"unsafe"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/dense"
)

// A tally gathers the statistics of some draws, in memory that does not grow with their number.
type tally struct {
	totals
	top      scores    // of the norm
	pivots   [2]scores // by family
	rowSums  [2][]interval
	entries  entryTally
	circular scores // of complex rows
}

// totals are a tally's plain sums and maxima.
type totals struct {
	largestNorm, allowance    float64
	frobenius, frobeniusSlack float64
	entrySlack                float64
	logPivots                 [2]interval
	// The determinants' signs or phases, and how many are known.
	phases       complex128
	determinants float64
}

func tallyBytes(m int) float64 { return float64(unsafe.Sizeof(tally{})) + 16*float64(m) }

func (s *surveyed) newTally() *tally {
	return &tally{rowSums: [2][]interval{make([]interval, s.n), make([]interval, s.n)}}
}

// drain adds u to t, and empties u.
func (t *tally) drain(u *tally) {
	t.largestNorm, t.allowance = max(t.largestNorm, u.largestNorm), max(t.allowance, u.allowance)
	t.frobenius, t.frobeniusSlack, t.entrySlack = t.frobenius+u.frobenius, t.frobeniusSlack+u.frobeniusSlack,
		t.entrySlack+u.entrySlack
	t.phases, t.determinants = t.phases+u.phases, t.determinants+u.determinants
	t.top.merge(&u.top)
	t.circular.merge(&u.circular)
	t.entries.merge(&u.entries)
	for family := range t.pivots {
		t.pivots[family].merge(&u.pivots[family])
		t.logPivots[family].add(u.logPivots[family])
		for i, sum := range u.rowSums[family] {
			t.rowSums[family][i].add(sum)
		}
		clear(u.rowSums[family])
	}
	*u = tally{rowSums: u.rowSums}
}

// An entryTally gathers the statistics of Gaussianized draws.
type entryTally struct {
	all                              scores
	shape                            powerSums
	rows, columns, diagonals, wholes groups
	across, down                     pairs
	mirrored                         [2]pairs // of real and of imaginary parts
}

func (e *entryTally) merge(f *entryTally) {
	e.all.merge(&f.all)
	floats.Add(e.shape[:], f.shape[:])
	e.rows.merge(&f.rows)
	e.columns.merge(&f.columns)
	e.diagonals.merge(&f.diagonals)
	e.wholes.merge(&f.wholes)
	e.across.merge(f.across)
	e.down.merge(f.down)
	e.mirrored[0].merge(f.mirrored[0])
	e.mirrored[1].merge(f.mirrored[1])
}

// interrupted looks at ctx between rows, if they are long enough for that to cost nothing.
func interrupted(ctx context.Context, rowLength int) bool {
	return rowLength >= 1000 && ctx.Err() != nil
}

func (e *entryTally) add(
	ctx context.Context, g dense.Matrix[float64], parts int, slack float64, columnSums []groupSum,
) {
	var diagonal, whole groupSum
	clear(columnSums)
	for r := 0; r < g.Rows && !interrupted(ctx, g.Cols); r++ {
		var rowSum groupSum
		row, i, part := g.Row(r), r>>(parts-1), r&(parts-1)
		for j, z := range row {
			e.shape.add(z)
			rowSum.add(z)
			columnSums[j].add(z)
			if j%2 == 1 {
				e.across.add(z, row[j-1])
			}
			if r%2 == 1 {
				e.down.add(z, g.At(r-1, j))
			}
			if j < i {
				e.mirrored[part].add(z, g.At(parts*j+part, i))
			}
		}
		e.rows.add(rowSum, g.Cols, slack)
		diagonal.add(row[i])
		whole.sum, whole.squares = whole.sum+rowSum.sum, whole.squares+rowSum.squares
	}
	for _, sum := range columnSums {
		e.columns.add(sum, g.Rows, slack)
	}
	e.diagonals.add(diagonal, g.Rows, slack)
	e.wholes.add(whole, g.Rows*g.Cols, slack)
}

// circularity scores how far a complex row is from a real one times a phase. For normal
// entries, 1 − (|Σz²| / Σ|z|²)² raised to the power (m−1)/2 is uniform.
func circularity(re, im []float64, slack float64) interval {
	x, y, m := floats.Dot(re, re), floats.Dot(im, im), float64(len(re))
	if x+y == 0 {
		return interval{-maxScore, maxScore}
	}
	ratio := around(math.Hypot(x-y, 2*floats.Dot(re, im))/(x+y), 4*slack*math.Sqrt(2*m/(x+y))).magnitude()
	score := func(r float64) float64 { return normalScore(math.Pow(max(0, 1-r*r), (m-1)/2)) }
	return interval{score(ratio[1]), score(ratio[0])}
}
