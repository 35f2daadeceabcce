package spectrum

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// A bid is a form's plan for a draw.
type bid struct {
	form *Form
	cost Cost
	ziv.Plan
}

// bids returns those of the forms that may serve a goal, the fastest first. What a fixed precision gives
// depends on the form, so none stands in for the named one there.
func bids(forms []Form, draw Draw, goal Goal) []bid {
	if goal.Mode == Unchecked {
		forms = forms[:1]
	}
	all := make([]bid, len(forms))
	for i := range forms {
		own := goal
		if goal.Mode == Filling && forms[i].Fill == nil {
			own = Goal{Solving, float64Bits}
		}
		cost := forms[i].Cost(draw, own)
		all[i] = bid{&forms[i], cost, cost.Plan(draw)}
	}
	slices.SortStableFunc(all, func(a, b bid) int { return cmp.Compare(a.Nanos, b.Nanos) })
	return all
}

// byFastest calls do with the form that is estimated to be fastest. An unlikely draw can make a form raise its
// precision further than it foresaw. So each form gets the next one's estimate as its limit on time, and hands the
// draw over to that one if an attempt would exceed it.
func (s *Sampler) byFastest(ctx context.Context, draw Draw, goal Goal, do func(context.Context, *Form) error) error {
	ctx = limits.WithDefaultHours(ctx, s.forms[0].Hours)
	all := bids(s.forms, draw, goal)
	for ; len(all) > 1; all = all[1:] {
		hours := all[1].Nanos / float64(time.Hour)
		if hours > limits.Hours(ctx) {
			break
		}
		if err := all[0].run(limits.WithHours(ctx, hours), do); !errors.Is(err, limits.ErrTime) {
			return err
		}
	}
	return all[0].run(ctx, do)
}

func (b bid) run(ctx context.Context, do func(context.Context, *Form) error) error {
	return b.Run(ctx, func(ctx context.Context) error { return do(ctx, b.form) })
}
