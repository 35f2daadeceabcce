package request

import (
	"cmp"
	"context"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/marginal"
)

// Distribution asks for the law of one singular value in float64s.
type Distribution struct {
	Ball
	Index Index `json:"index"`
}

// Open checks the request.
func (q Distribution) Open() (*marginal.Distribution, error) {
	radius, _, err := q.Radius.radius()
	if err := cmp.Or(err, q.settle()); err != nil {
		return nil, err
	}
	return marginal.NewDistribution(marginal.Config{
		Rows: q.Rows, Cols: q.Cols, Index: int(q.Index), Complex: q.isComplex(), Radius: radius, Workers: q.Workers,
	})
}

// marginals answers for the laws of values alone.
type marginals struct {
	Law
	numbers lawNumbers
	group   *marginal.Group
}

// marginal returns the indices of the values, counted from the largest, and the tasks that answer for them.
func (q Law) marginal(numbers lawNumbers) (indices []int, tasks []lawTask, err error) {
	if len(numbers.given) > 0 {
		return nil, nil, fault.Invalidf("%v is the law of one value with nothing given: leave out %v or %v",
			fault.Flag("index"), fault.Flag("index"), fault.Flag("given"))
	}
	if indices, err = spelledOut(q.Indices, q.Size); err != nil {
		return nil, nil, err
	}
	group, err := marginal.NewGroup(marginal.Config{
		Rows: q.Rows, Cols: q.Cols, Complex: q.isComplex(), Radius: numbers.radius, Workers: q.Workers,
	}, indices)
	if err != nil {
		return nil, nil, err
	}
	for i, law := range group.Laws() {
		indices[i] = law.Index()
	}
	m := marginals{q, numbers, group}
	if q.Mean {
		tasks = append(tasks, lawTask{"integrating the means", false, group.CostOfMoments, m.setMoments})
	}
	if q.Curve {
		cost := func(int) marginal.Cost { return group.CostOfCurves() }
		tasks = append(tasks, lawTask{"tracing the plot", false, cost, m.setCurves})
	}
	if numbers.quantile != nil {
		tasks = append(tasks, lawTask{"finding quantiles", true, m.costOfQuantiles, m.setQuantiles})
	}
	if numbers.at != nil {
		tasks = append(tasks, lawTask{"computing points", true, m.costOfPoints, m.setPoints})
	}
	if tasks == nil {
		return nil, nil, fault.Invalidf("say what you want to know of that value: %v, %v or %v",
			fault.Flag("at"), fault.Flag("quantile"), fault.Flag("mean"))
	}
	return indices, tasks, nil
}

func (m marginals) setMoments(ctx context.Context, reports []*LawReport) error {
	all, err := m.group.Moments(ctx, m.Digits)
	for i, moments := range all {
		reports[i].Mean, reports[i].SD = m.text(moments.Mean), m.text(moments.SD)
	}
	return err
}

func (m marginals) setCurves(ctx context.Context, reports []*LawReport) error {
	curves, err := m.group.Curves(ctx)
	for i, curve := range curves {
		reports[i].Curve = curve
	}
	return err
}

func (m marginals) setQuantiles(ctx context.Context, reports []*LawReport) error {
	laws := m.group.Laws()
	return m.eachOf(ctx, m.numbers.quantile, func(ctx context.Context, k int, label string) error {
		for i, law := range laws {
			quantile, err := law.Quantile(progress.Scale(ctx, 1/float64(len(laws))), m.numbers.quantile[k], m.Digits)
			if err != nil {
				return err
			}
			reports[i].Quantiles[k] = LawQuantile{label, m.text(quantile)}
		}
		return nil
	})
}

func (m marginals) setPoints(ctx context.Context, reports []*LawReport) error {
	return m.eachOf(ctx, m.numbers.at, func(ctx context.Context, k int, label string) error {
		points, err := m.group.At(ctx, m.numbers.at[k], m.Digits)
		for i, p := range points {
			reports[i].Points[k] = LawPoint{label, m.text(p.CDF), m.text(p.Survival), m.text(p.Density)}
		}
		return err
	})
}
