package request

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/marginal"
)

func (m marginals) costOfQuantiles(digits int) (sum marginal.Cost) {
	sum.Add(m.group.CostOfQuantile(digits), float64(len(m.Quantile)))
	return sum
}

// costOfPoints estimates the list from its two ends, where the costly tails tend to be, and from a few points between.
func (m marginals) costOfPoints(digits int) (sum marginal.Cost) {
	const mostLooks = 16
	points := m.numbers.at
	if last := len(points) - 1; last >= mostLooks {
		sum = m.group.CostOfPoint(points[0], digits)
		sum.Add(m.group.CostOfPoint(points[last], digits), 1)
		points = points[1:last]
	}
	looks := min(len(points), mostLooks)
	for look := range looks {
		sum.Add(m.group.CostOfPoint(points[(2*look+1)*len(points)/(2*looks)], digits), float64(len(points))/float64(looks))
	}
	return sum
}

// afford returns each task's share of the time, or refuses a request about so many laws that is over the limit of
// time or memory. It tries its advice on the same estimate.
func (q Law) afford(ctx context.Context, laws int, tasks []lawTask) (shares []float64, _ error) {
	costsAt := func(digits int) (costs []marginal.Cost) {
		for _, task := range tasks {
			costs = append(costs, task.cost(digits))
		}
		return costs
	}
	items, costs := len(q.At)+len(q.Quantile), costsAt(q.Digits)
	// plan is for the request with only so many of the items in its lists.
	plan := func(costs []marginal.Cost, digits, kept int) ziv.Plan {
		var sum marginal.Cost
		for i, cost := range costs {
			if tasks[i].isList {
				cost.Nanos *= float64(kept) / float64(max(1, items))
			}
			sum.Add(cost, 1)
		}
		// A row is rounded, held and printed. These rates were measured on a table, which is the costliest format.
		rows, d := float64(laws)*float64(max(1, kept)), float64(digits)
		return ziv.Plan{
			Prec: sum.Prec, Nanos: sum.Nanos + rows*(25e3+d*d), Bytes: sum.Bytes + rows*(2500+50*d),
			Cause: fmt.Sprintf("it asks for %s at %v to %s", fault.Count(int(rows), "result"), q.Size, fault.Count(digits, "digit")),
		}
	}
	refusal := plan(costs, q.Digits, items).Check(ctx)
	if refusal == nil {
		for _, cost := range costs {
			shares = append(shares, max(1, cost.Nanos))
		}
		floats.Scale(1/floats.Sum(shares), shares)
		return shares, nil
	}
	if most := mostThatFits(q.Digits, func(digits int) error { return plan(costsAt(digits), digits, items).Check(ctx) }); most > 0 {
		refusal = limits.Advise(refusal, fault.Textf("ask for %v or fewer", fault.Flag("digits").Set(most)))
	}
	if most := mostThatFits(items, func(kept int) error { return plan(costs, q.Digits, kept).Check(ctx) }); most > 1 {
		refusal = limits.Advise(refusal, fault.Textf("split the list into runs of at most %d numbers", most))
	}
	return nil, refusal
}

// mostThatFits returns a count below one that was refused, or 0 if not even 1 passes the check. It leaves some room,
// since free memory varies, and a shorter list may have costlier points.
func mostThatFits(refused int, check func(count int) error) int {
	const nearEnough, room = 1.15, 0.8
	if refused <= 1 || check(1) != nil {
		return 0
	}
	low, high := 1.0, float64(refused)
	for high > nearEnough*low {
		if trial := math.Sqrt(low * high); check(int(trial)) == nil {
			low = trial
		} else {
			high = trial
		}
	}
	return max(1, int(room*low))
}
