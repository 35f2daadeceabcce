package spectrum

import (
	"context"

	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// Afford returns about what a draw takes on one core. It refuses a bad request, or one that is over a limit,
// as the draw itself would.
func (s *Sampler) Afford(ctx context.Context, r Request, a Accuracy) (nanos, bytes float64, _ error) {
	draw, goal, err := s.resolve(r, a)
	if err != nil || len(draw.Given) == draw.Top {
		return 0, 0, err
	}
	ctx = limits.WithDefaultHours(ctx, s.forms[0].Hours)
	goals := []Goal{goal}
	if goal.Mode == Unchecked && s.forms[0].MostBits == 0 { // which is measured against a verified draw
		goals = append(goals, Goal{Solving, ziv.Bits(ziv.ReferenceDigits(a.Prec))})
	}
	for _, goal := range goals {
		fastest := s.firstBid(draw, goal)
		if err := fastest.Check(ctx); err != nil {
			return 0, 0, err
		}
		nanos, bytes = nanos+fastest.Nanos, max(bytes, fastest.Bytes)
	}
	return nanos, bytes, nil
}

// Estimate returns the name of the form that a draw starts with, and that form's cost, whatever the limits.
func (s *Sampler) Estimate(r Request, a Accuracy) (string, Cost, error) {
	draw, goal, err := s.resolve(r, a)
	if err != nil || len(draw.Given) == draw.Top {
		return "", Cost{}, err
	}
	fastest := s.firstBid(draw, goal)
	return fastest.form.Name, fastest.cost, nil
}

// firstBid returns that of the form which makes the first attempt at a goal.
func (s *Sampler) firstBid(draw Draw, goal Goal) bid {
	if goal.Mode == Solving {
		goal.Bits += draw.gapBits()
	}
	return bids(s.forms, draw, goal)[0]
}

// ExpectedLoss returns the bits that the sampler's own form allows for rounding errors, in a draw from the seed.
func (s *Sampler) ExpectedLoss() int {
	const bits = 64
	draw, _ := s.config.draw(s.key, Request{}) // which has nothing to refuse
	return max(0, int(s.forms[0].Cost(draw, Goal{Solving, bits}).Prec)-bits)
}
