package request

import (
	"context"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/curve"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/marginal"
)

// marginals answers for the laws of values alone.
type marginals struct {
	Law
	numbers lawNumbers
	config  marginal.Config
	group   *marginal.Group
	reports []*LawReport // one for each law of the group
}

func (q Law) marginal(ctx context.Context, numbers lawNumbers) (_ []*LawReport, _ filler, err error) {
	if len(numbers.given) > 0 {
		return nil, nil, fault.Invalidf("%v is the law of one value with nothing given: leave out %v or %v",
			fault.Flag("index"), fault.Flag("index"), fault.Flag("given"))
	}
	m := &marginals{Law: q, numbers: numbers, config: marginal.Config{
		Rows: q.Rows, Cols: q.Cols, Complex: q.Field == "complex", Radius: numbers.radius, Workers: q.Workers,
	}}
	indices, err := spelledOut(q.Indices, q.Size)
	if err != nil {
		return nil, nil, err
	}
	if m.group, err = marginal.NewGroup(m.config, indices); err != nil {
		return nil, nil, err
	}
	if !q.Mean && !q.Curve && numbers.at == nil && numbers.quantile == nil {
		return nil, nil, fault.Invalidf("say what you want to know of that value: %v, %v or %v",
			fault.Flag("at"), fault.Flag("quantile"), fault.Flag("mean"))
	}
	if err := q.afford(ctx, len(indices), m.cost); err != nil {
		return nil, nil, err
	}
	for _, law := range m.group.Laws() {
		r := q.newReport(law.Index())
		r.Points = slices.Grow(r.Points, len(q.At))[:len(q.At)]
		r.Quantiles = slices.Grow(r.Quantiles, len(q.Quantile))[:len(q.Quantile)]
		m.reports = append(m.reports, r)
	}
	return m.reports, m.fill, nil
}

func (m *marginals) cost(digits int) (cost lawCost) {
	cost.lists = costOfPoints(m.numbers.at, func(s *big.Rat) marginal.Cost { return m.group.CostOfPoint(s, digits) })
	if m.numbers.quantile != nil {
		cost.lists.Add(m.group.CostOfQuantile(digits), float64(len(m.numbers.quantile)))
	}
	if m.Mean {
		cost.rest.Add(m.group.CostOfMoments(digits), 1)
	}
	if m.Curve {
		cost.rest.Add(m.group.CostOfCurves(), 1)
	}
	return cost
}

func (m *marginals) fill(ctx context.Context) error {
	laws := float64(len(m.reports))
	tasks := []struct {
		wanted   bool
		activity string
		points   float64 // its rough cost, for progress
		run      func(ctx context.Context) error
	}{
		{m.Mean, "integrating the means", 100 + 5*laws, m.setMoments},
		{m.Curve, "tracing the plot", 50 + 4*laws, m.setCurves},
		{m.numbers.quantile != nil, "finding quantiles", 5 * laws * float64(len(m.numbers.quantile)), m.setQuantiles},
		{m.numbers.at != nil, "computing points", float64(len(m.numbers.at)), m.setPoints},
	}
	total := 0.0
	for _, task := range tasks {
		if task.wanted {
			total += task.points
		}
	}
	for _, task := range tasks {
		if !task.wanted {
			continue
		}
		progress.Say(ctx, task.activity)
		if err := task.run(progress.Scale(ctx, task.points/total)); err != nil {
			return err
		}
	}
	return nil
}

func (m *marginals) setMoments(ctx context.Context) error {
	all, err := m.group.Moments(ctx, m.Digits)
	for i, moments := range all {
		m.reports[i].Mean, m.reports[i].SD = m.text(moments.Mean), m.text(moments.SD)
	}
	return err
}

func (m *marginals) setCurves(ctx context.Context) (err error) {
	if len(m.reports) == 1 && m.reports[0].Index == AnyIndex {
		m.reports[0].Curve, err = curve.OfSpectrum(ctx, m.config)
		return err
	}
	curves, err := curve.OfMarginals(ctx, m.group, m.numbers.radius)
	for i, c := range curves {
		m.reports[i].Curve = c
	}
	return err
}

func (m *marginals) setQuantiles(ctx context.Context) error {
	laws := m.group.Laws()
	return m.eachOf(ctx, m.numbers.quantile, func(ctx context.Context, k int, label string) error {
		ctx = progress.Scale(ctx, 1/float64(len(laws)))
		for i, law := range laws {
			quantile, err := law.Quantile(ctx, m.numbers.quantile[k], m.Digits)
			if err != nil {
				return err
			}
			m.reports[i].Quantiles[k] = LawQuantile{label, m.text(quantile)}
		}
		return nil
	})
}

func (m *marginals) setPoints(ctx context.Context) error {
	return m.eachOf(ctx, m.numbers.at, func(ctx context.Context, k int, label string) error {
		points, err := m.group.At(ctx, m.numbers.at[k], m.Digits)
		for i, p := range points {
			m.reports[i].Points[k] = LawPoint{label, m.text(p.CDF), m.text(p.Survival), m.text(p.Density)}
		}
		return err
	})
}
