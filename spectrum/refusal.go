package spectrum

import (
	"context"
	"math"

	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// Survey checks the inputs of draws 0 … count−1 and their cost, so that a job is refused before its first
// draw. It returns the most time and memory that one takes. The seed's draws are all estimated alike.
func (d *Driver) Survey(ctx context.Context, count int) (nanos, bytes float64, err error) {
	if d.request.Uniforms == nil {
		count = 1
	}
	for number := 0; number < count && ctx.Err() == nil; number++ {
		plan, err := d.survey(ctx, uint64(number))
		if err != nil && count > 1 {
			err = fault.Invalidf("row %d of %v: %w", number+1, fault.Flag("uniforms"), err)
		}
		if err != nil {
			return 0, 0, err
		}
		nanos, bytes = max(nanos, plan.Nanos), max(bytes, plan.Bytes)
	}
	return nanos, bytes, ctx.Err()
}

func (d *Driver) survey(ctx context.Context, number uint64) (ziv.Plan, error) {
	draw, err := d.draw(number)
	if err != nil {
		return ziv.Plan{}, err
	}
	plan, err := afford(ctx, &d.request, d.forms, draw)
	if err != nil {
		return plan, limits.Advise(err, append(d.otherForms(ctx, draw), d.smallerRequests(ctx, draw)...)...)
	}
	return plan, nil
}

// Estimate returns the name of the form that the request's first draw starts with, and that form's cost.
func (d *Driver) Estimate() (string, Cost, error) {
	draw, err := d.draw(0)
	if err != nil || len(draw.Given) == draw.Top {
		return "", Cost{}, err
	}
	fastest := bids(d.forms, draw, d.goal())[0]
	return fastest.form.Name, fastest.cost, nil
}

// afford returns the plan of a draw as a request asks for it, and refuses one that is over a limit.
func afford(ctx context.Context, r *Request, forms []Form, draw Draw) (whole ziv.Plan, _ error) {
	goals := []Goal{goalOf(r, &forms[0])}
	if goals[0].Mode == Unchecked { // which is measured against a verified draw
		goals = append(goals, Goal{Solving, ziv.Bits(ziv.ReferenceDigits(r.Prec))})
	}
	for i := 0; i < len(goals) && len(draw.Given) < draw.Top; i++ {
		all := bids(forms, draw, goals[i])
		if err := all[0].Check(timed(ctx, all)); err != nil {
			return whole, err
		}
		whole.Nanos += all[0].Nanos
		whole.Bytes = max(whole.Bytes, all[0].Bytes)
	}
	return whole, nil
}

func (f *Form) takes(r *Request) bool { return f.MostRank == 0 || r.Rank() <= f.MostRank }

func (d *Driver) checkSize() error {
	r, named := &d.request, &d.forms[0]
	if named.takes(r) {
		return nil
	}
	refusal := fault.Invalidf("size %d×%d is over %s's limit of %d for the smaller side",
		r.Rows, r.Cols, named.Name, named.MostRank)
	if draw, err := d.draw(0); err == nil {
		if advice := d.otherForms(context.Background(), draw); advice != nil {
			return limits.Advise(refusal, advice...)
		}
	}
	return limits.Advise(refusal, fault.Textf("the fredholm and jacobi methods have other limits"))
}

// otherForms recommends those that would make a draw within the limits.
func (d *Driver) otherForms(ctx context.Context, draw Draw) (advice []fault.Message) {
	var same []string
	for _, open := range d.others {
		f, err := open(&d.request)
		if err != nil || f.Name == d.forms[0].Name || !f.takes(&d.request) || !f.Inverts && d.request.Any() {
			continue
		}
		if _, err := afford(ctx, &d.request, []Form{f}, draw); err != nil {
			continue
		}
		if f.Inverts && d.forms[0].Inverts {
			same = append(same, f.Name)
		} else {
			advice = append(advice, fault.Textf("use the %s method for other draws of the same law", f.Name))
		}
	}
	if same == nil {
		return advice
	}
	return append([]fault.Message{fault.Textf("use %s for the same draws", fault.OneOf(same))}, advice...)
}

// smallerRequests recommends the most values, digits or bits that would be within the limits.
func (d *Driver) smallerRequests(ctx context.Context, draw Draw) (advice []fault.Message) {
	recommend := func(words func(most int) fault.Message, least, refused int, shrink func(r *Request, draw *Draw, to int)) {
		most := least - 1
		for refused-most > 1+most/500 { // by the geometric mean, since small requests are also quick to estimate
			trial := max(most+1, int(math.Sqrt(float64(most)*float64(refused))))
			r, smaller := d.request, draw
			shrink(&r, &smaller, trial)
			if _, err := afford(ctx, &r, d.forms, smaller); err == nil {
				most = trial
			} else {
				refused = trial
			}
		}
		if most >= least {
			advice = append(advice, words(most))
		}
	}
	top := func(most int) fault.Message {
		return fault.Textf("ask sigma for at most %v", fault.Flag("top").Set(most))
	}
	atMost := func(things string) func(int) fault.Message {
		return func(most int) fault.Message { return fault.Textf("ask for at most %s", fault.Count(most, things)) }
	}
	recommend(top, len(draw.Given)+1, draw.Top, func(_ *Request, draw *Draw, to int) { draw.Top = to })
	recommend(atMost("digit"), 1, d.request.Digits, func(r *Request, _ *Draw, to int) { r.Digits = to })
	recommend(atMost("bit"), 2, d.request.Prec, func(r *Request, _ *Draw, to int) { r.Prec = to })
	return advice
}
