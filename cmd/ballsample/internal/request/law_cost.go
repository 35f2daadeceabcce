package request

import (
	"context"
	"fmt"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/marginal"
)

// A lawCost is the estimate of a whole request, in the part that grows with its lists and the part that does not.
type lawCost struct{ lists, rest marginal.Cost }

// costOfPoints estimates a list from its two ends, where the costly tails tend to be, and from a few points between.
func costOfPoints(points []*big.Rat, costOf func(s *big.Rat) marginal.Cost) (sum marginal.Cost) {
	const mostLooks = 14
	if len(points) > mostLooks+2 {
		sum.Add(costOf(points[0]), 1)
		sum.Add(costOf(points[len(points)-1]), 1)
		points = points[1 : len(points)-1]
	}
	looks := min(len(points), mostLooks+2)
	for look := range looks {
		sum.Add(costOf(points[(2*look+1)*len(points)/(2*looks)]), float64(len(points))/float64(looks))
	}
	return sum
}

// costOfRows is that of rounding, holding and printing the rows of a report, as measured on its costliest format.
func costOfRows(rows float64, digits int) marginal.Cost {
	d := float64(digits)
	return marginal.Cost{Nanos: rows * (25e3 + d*d), Bytes: rows * (2500 + 50*d)}
}

// afford refuses a request about so many laws that is over the limit of time or memory. It tries its advice on the
// same estimate.
func (q Law) afford(ctx context.Context, laws int, costAt func(digits int) lawCost) error {
	items := len(q.At) + len(q.Quantile)
	check := func(cost lawCost, digits, kept int) error {
		rows := float64(laws) * float64(max(1, kept))
		whole, printing := cost.rest, costOfRows(rows, digits)
		whole.Add(cost.lists, float64(kept)/float64(max(1, items)))
		return ziv.Plan{
			Prec: whole.Prec, Nanos: whole.Nanos + printing.Nanos, Bytes: whole.Bytes + printing.Bytes,
			Cause: fmt.Sprintf("it asks for %s at %v to %s", fault.Count(int(rows), "result"), q.Size, fault.Count(digits, "digit")),
		}.Check(ctx)
	}
	cost := costAt(q.Digits)
	refusal := check(cost, q.Digits, items)
	if refusal == nil {
		return nil
	}
	// Free memory varies, and a shorter list may have costlier points, so the advice leaves room.
	const room = 0.8
	if most := mostThatFits(q.Digits, func(digits int) bool { return check(costAt(digits), digits, items) == nil }); most > 0 {
		refusal = limits.Advise(refusal, fault.Textf("ask for %v or fewer", fault.Flag("digits").Set(max(1, int(room*most)))))
	}
	if most := mostThatFits(items, func(kept int) bool { return check(cost, q.Digits, kept) == nil }); room*most > 2 {
		refusal = limits.Advise(refusal, fault.Textf("split the list into runs of at most %d numbers", int(room*most)))
	}
	return refusal
}

// mostThatFits returns nearly the largest count below one that was refused, or 0 if not even 1 fits.
func mostThatFits(refused int, fits func(count int) bool) float64 {
	const nearEnough = 1.15
	if refused <= 1 || !fits(1) {
		return 0
	}
	low, high := 1.0, float64(refused)
	for high > nearEnough*low {
		if trial := math.Sqrt(low * high); fits(int(trial)) {
			low = trial
		} else {
			high = trial
		}
	}
	return math.Floor(low)
}
