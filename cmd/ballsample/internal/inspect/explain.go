package inspect

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/study"
)

// standardNorms is a fixed list, since with a fitted exponent or radius many wrong samples would pass.
var standardNorms = []ball.Norm{
	ball.Spectral, ball.Frobenius, "entrywise:1", "entrywise:inf", ball.Induced1, ball.InducedInf,
}

// explain adds to a rejection the flags under which the sample would pass, if any.
func (q Request) explain(ctx context.Context, r *Report, a *array.Array, chosen array.Reading) {
	// A wrong layout or ball fails by far. After a narrow failure, another would pass by mere luck.
	const byFar = 1e-2
	if !slices.ContainsFunc(r.Tests, func(t study.Test) bool { return t.PValue < byFar*q.Alpha }) {
		return
	}
	q.adviseLayouts(ctx, r, a, chosen)
	other := q
	other.Blocks = nil
	for _, other.Norm = range standardNorms {
		tested := q.Blocks == nil && other.Norm == cmp.Or(r.Norm, ball.Spectral)
		if tested || !other.passes(ctx, chosen) {
			continue
		}
		flags := fault.Textf("%v", fault.Flag("norm").Set(other.Norm))
		if q.Blocks != nil {
			flags = fault.Textf("%v in place of %v", flags, fault.Flag("blocks"))
		}
		r.advise(fault.Textf("The sample fits another ball: it passes with %v.", flags), flags.String())
		return
	}
	if q.Blocks == nil && hasZeroCorners(chosen) {
		r.advise(fault.Textf("If the matrices are block-diagonal, give their structure with %v.", fault.Flag("blocks")))
	}
}

func (r *Report) advise(advice fault.Message, flags ...string) {
	r.Worded = fault.Textf("%v %v", r.Worded, advice)
	r.Verdict, r.Advised = r.Worded.String(), true
	r.PassesWith = append(r.PassesWith, flags...)
}

// passes tries a few matrices first, which is enough to reject most wrong guesses.
// A reading that is over a limit does not pass.
func (q Request) passes(ctx context.Context, reading array.Reading) bool {
	const fewEntries = 50_000
	if few := 1 + fewEntries/(reading.Rows*reading.Cols); 2*few < reading.Count {
		if r, err := q.check(ctx, reading, few); err != nil || rejected(r) {
			return false
		}
	}
	r, err := q.check(ctx, reading, reading.Count)
	return err == nil && accepted(r)
}

// adviseLayouts tries other values of -n, -m and --order, each as a new run would read the array.
func (q Request) adviseLayouts(ctx context.Context, r *Report, a *array.Array, chosen array.Reading) {
	const mostTried = 16
	sizes := [][2]int{{chosen.Rows, chosen.Cols}}
	if r.Norm == "" && q.Blocks == nil {
		sizes = likelySizes(chosen.Array, q.Radius)
	}
	orders := []string{q.Order, "row", "column"}
	tried := []array.Reading{chosen}
	var ways []any
	var passing []string
	for _, size := range sizes {
		q.Rows, q.Cols = size[0], size[1]
		for _, q.Order = range orders {
			reading, err := q.settle(a)
			if err != nil || len(tried) > mostTried || slices.ContainsFunc(tried, reading.Same) {
				continue
			}
			tried = append(tried, reading)
			if q.passes(ctx, reading) {
				passing = append(passing, q.layoutFlags().String())
				ways = append(ways, fault.Textf("%v (%v)", q.layoutFlags(), reading))
			}
		}
	}
	if len(ways) > 0 {
		anyWay := fault.Textf(fault.OneOf(slices.Repeat([]string{"%v"}, len(ways))), ways...)
		r.advise(fault.Textf("That is as read (%v). The sample passes in another layout: give %v.", chosen, anyWay),
			passing...)
	}
}

func (q Request) layoutFlags() fault.Message {
	order := fault.Flag("order").Set(q.Order)
	switch {
	case q.Blocks != nil: // which set the size
		return fault.Textf("%v", order)
	case q.Order == "":
		return q.sizeFlags()
	}
	return fault.Textf("%v %v", q.sizeFlags(), order)
}

// likelySizes lists the sizes n×m that suit the mean square of the entries, best first. On the spectral ball
// that is radius²/(n+m+1), or radius²/(n+m) if complex, in any layout.
func likelySizes(a *array.Array, radius float64) (sizes [][2]int) {
	const deviations, rounding = 6, 1e-3
	entries, norm := len(a.Data)/a.Parts(), floats.Norm(a.Data, 2)/radius
	meanSquare := norm * norm / float64(entries)
	misfit := func(size [2]int) float64 { return math.Abs(float64(size[0]+size[1]+2-a.Parts())*meanSquare - 1) }
	tolerance := deviations*math.Sqrt(2/float64(len(a.Data))) + rounding
	for _, n := range divisors(entries) {
		for _, m := range divisors(entries / n) {
			if size := [2]int{n, m}; misfit(size) <= tolerance {
				sizes = append(sizes, size)
			}
		}
	}
	slices.SortStableFunc(sizes, func(x, y [2]int) int { return cmp.Compare(misfit(x), misfit(y)) })
	return sizes
}

func divisors(n int) (all []int) {
	for d := 1; d*d <= n; d++ {
		if n%d == 0 {
			all = append(all, d, n/d)
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// hasZeroCorners reports whether the first matrix is 0 at its top right and its bottom left, but not at its top left.
func hasZeroCorners(r array.Reading) bool {
	first, err := r.Matrices(1)
	width := r.Cols * r.Array.Parts()
	return err == nil && first[0] != 0 && first[width-r.Array.Parts()] == 0 && first[len(first)-width] == 0
}

const spectraAdvice = "these look like singular values, as sigma writes them, since every row is positive and falls: " +
	"check tests whole matrices, as sample writes them"

// looksLikeSpectra reports whether the rows are in an order that matrices would hardly have by chance.
func looksLikeSpectra(a *array.Array) bool {
	const leastEntries = 4
	last := len(a.Shape) - 1
	width, step := a.Shape[last], a.Strides[last]
	if a.Complex || width < 2 || len(a.Data) < leastEntries || last == 2 && a.Shape[1] > 1 {
		return false
	}
	falls := false
	for at, x := range a.Data {
		before := x
		if at/step%width > 0 {
			before = a.Data[at-step]
		}
		if x <= 0 || x > before {
			return false
		}
		falls = falls || x < before
	}
	return falls
}
