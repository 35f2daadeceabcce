package helper

import (
	"context"
	"fmt"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/jobs"
	"github.com/ballsample/ballsample/internal/base/dense"
	"github.com/ballsample/ballsample/marginal"
)

func law(ctx context.Context, q *jobs.Law) (reply, error) {
	report, err := q.Run(ctx)
	return reply{Result: report}, err
}

// A distributionRequest asks for the radius, the mean or the standard deviation, or else for a function
// of the float64s in the arena, which its values replace.
type distributionRequest struct {
	jobs.Law
	Function marginal.Function `json:"function"`
}

func (s *server) distribution(ctx context.Context, q *distributionRequest, input []byte) (reply, error) {
	d, err := remember(s.laws, fmt.Sprintf("%#v", q.Law), q.Distribution)
	if err != nil {
		return reply{}, err
	}
	switch q.Function {
	case "radius":
		return reply{Result: d.Quantile(1)}, nil
	case "mean":
		mean, _, err := d.MeanStdDev(ctx)
		return reply{Result: mean}, err
	case "std":
		_, sd, err := d.MeanStdDev(ctx)
		return reply{Result: sd}, err
	}
	points := dense.Recast[float64](input)
	return reply{Size: len(input)}, d.Evaluate(ctx, q.Function, points, points)
}

type compareRequest struct {
	jobs.Compare
	Seed uint64 `json:"seed"`
}

func compare(ctx context.Context, q *compareRequest) (reply, error) {
	comparer, err := q.Open()
	if err != nil {
		return reply{}, err
	}
	report, err := comparer.Run(ctx, q.Seed)
	return reply{Result: report, Warnings: warningsOf(comparer.Caveat)}, err
}
