package inspect

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/study"
)

// explain adds to a rejection the flags under which the sample would pass, if any.
func (q Request) explain(ctx context.Context, r *Report, chosen array.Reading, tried []array.Reading) error {
	// A wrong layout or ball fails by far. After a narrow failure, another would pass by mere luck.
	const byFar = 1e-2
	if slices.ContainsFunc(r.Tests, func(t study.Test) bool { return t.PValue < byFar*q.Alpha }) {
		q.adviseLayouts(ctx, r, chosen, tried)
		if flags := q.otherBall(ctx, r.CheckReport, chosen); flags.Options != nil {
			r.advise(fault.Textf("The sample fits another ball: it passes with %v.", flags), flags.String())
		}
	}
	if r.Advice == "" {
		if rounding := q.roundingToPass(ctx, chosen); rounding > 0 {
			flag := fault.Flag("rounding").Set(roundTo(1, rounding))
			r.advise(fault.Textf("It fails only by amounts that rounding could explain. If the entries were rounded "+
				"more than their digits show, say so: it passes with %v.", flag), flag.String())
		}
	}
	r.Verdict = r.Worded.String()
	return ctx.Err()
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

func (r *Report) advise(advice fault.Message, flags ...string) {
	r.Worded = fault.Textf("%v %v", r.Worded, advice)
	r.Advice = strings.TrimSpace(r.Advice + " " + advice.String())
	r.PassesWith = append(r.PassesWith, flags...)
}

func sizeFlags(n, m int) fault.Message {
	return fault.Textf("%v %v", fault.Flag("n").Set(n), fault.Flag("m").Set(m))
}

func (q Request) adviseLayouts(ctx context.Context, r *Report, chosen array.Reading, tried []array.Reading) {
	others := q.otherOrder(chosen)
	isSpectral := r.Norm == "" && r.Blocks == ""
	if isSpectral {
		others = q.otherLayouts(chosen.Array, append(tried, chosen.Transposed()))
	}
	var ways []any
	var flags []string
	reflowed := false
	for _, other := range others {
		if other.Reflowed && len(ways) > 0 && !reflowed {
			break // a reading that respects the lines is explanation enough
		}
		if q.passes(ctx, other.Reading) {
			reflowed = other.Reflowed
			flags = append(flags, other.flags.String())
			ways = append(ways, fault.Textf("%v (%v)", other.flags, other.Reading))
		}
	}
	if len(ways) == 0 {
		return
	}
	anyWay := fault.Textf(fault.OneOf(slices.Repeat([]string{"%v"}, len(ways))), ways...)
	r.advise(fault.Textf("That is as read (%v). The sample passes in another layout: give %v.", chosen, anyWay), flags...)
	if len(ways) > 1 && isSpectral {
		r.advise(fault.Textf("More than one reading fits, and the law cannot tell a matrix from its transpose."))
	}
}

// otherOrder lists the readings of the same size that the other --order gives.
func (q Request) otherOrder(chosen array.Reading) (layouts []layout) {
	order := "column"
	if q.ByColumn {
		order = "row"
	}
	flags := fault.Textf("%v", fault.Flag("order").Set(order))
	for _, reading := range chosen.Array.Readings(q.Rows, q.Cols, !q.ByColumn) {
		if !reading.Same(chosen) {
			layouts = append(layouts, layout{reading, flags})
		}
	}
	return layouts
}

// A layout is a reading, with the flags that select it.
type layout struct {
	array.Reading
	flags fault.Message
}

// otherLayouts lists the untried readings that are worth a test. An entry's mean square
// is radius²/(n+m+1), or radius²/(n+m) if complex, in any layout, which rules out most sizes.
func (q Request) otherLayouts(a *array.Array, tried []array.Reading) (layouts []layout) {
	const deviations, mostLayouts = 6, 16
	entries, norm := len(a.Data)/a.Parts(), floats.Norm(a.Data, 2)/q.Radius
	order := float64(entries) / (norm * norm)
	misfit := func(n, m int) float64 { return math.Abs(float64(n+m+2-a.Parts())/order - 1) }
	tolerance := deviations*math.Sqrt(2/float64(len(a.Data))) + 1e-3 // and some rounding
	sizes := divisors(entries)
	for _, n := range sizes {
		for _, m := range sizes {
			if entries/n%m != 0 || !(misfit(n, m) <= tolerance) {
				continue
			}
			byColumn := fault.Textf("%v %v", sizeFlags(n, m), fault.Flag("order").Set("column"))
			for i, flags := range []fault.Message{sizeFlags(n, m), byColumn} {
				for _, reading := range a.Readings(n, m, i == 1) {
					if !slices.ContainsFunc(tried, reading.Same) {
						tried = append(tried, reading)
						layouts = append(layouts, layout{reading, flags})
					}
				}
			}
		}
	}
	// Readings that use the file's lines come first, and then the size that was asked for.
	doubt := func(l layout) float64 {
		d := misfit(l.Rows, l.Cols)
		if l.Reflowed {
			d += 2
		}
		if l.Rows != q.Rows || l.Cols != q.Cols {
			d++
		}
		return d
	}
	slices.SortStableFunc(layouts, func(x, y layout) int { return cmp.Compare(doubt(x), doubt(y)) })
	return layouts[:min(len(layouts), mostLayouts)]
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

// roundingToPass returns about the least rounding under which a reading passes, or 0.
// It goes up to 1% of a typical entry, which is more than bfloat16 loses.
func (q Request) roundingToPass(ctx context.Context, reading array.Reading) float64 {
	declared := q.Rounding
	coarsest := roundTo(1, 0.01*q.Radius/math.Sqrt(float64(reading.Rows+reading.Cols+1))) // as it will be typed
	passesAt := func(decades int) bool {
		q.Rounding = coarsest * math.Pow10(-decades)
		return q.Rounding > declared && q.passes(ctx, reading)
	}
	if !passesAt(0) {
		return 0
	}
	const finestDecades = 7
	return coarsest * math.Pow10(-sort.Search(finestDecades, func(k int) bool { return !passesAt(k + 1) }))
}
