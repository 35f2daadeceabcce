package helper

import (
	"context"
	"slices"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/num/dense"
)

func law(ctx context.Context, q *request.Law) (reply, error) {
	reports, err := q.Run(ctx)
	return reply{Result: reports}, err
}

type precisionRequest struct {
	request.Precision
	Seed uint64 `json:"seed"`
}

func precision(ctx context.Context, q *precisionRequest) (reply, error) {
	run, err := q.Open(ctx, func() uint64 { return q.Seed })
	if err != nil {
		return reply{}, err
	}
	report, err := run(ctx)
	return reply{Result: report}, err
}

type compareRequest struct {
	request.Compare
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

// A checkRequest comes with float64 or complex128 entries in C order.
type checkRequest struct {
	request.Check
	Shape   []int `json:"shape"`
	Complex bool  `json:"complex"`
}

func check(ctx context.Context, q *checkRequest, input []byte) (reply, error) {
	sample := &array.Array{Data: slices.Clip(dense.Recast[float64](input)), Complex: q.Complex}
	sample.SetShape(false, q.Shape...)
	if err := sample.Check(); err != nil {
		return reply{}, err
	}
	checker, err := q.Open()
	if err != nil {
		return reply{}, err
	}
	report, err := checker.Run(ctx, sample)
	if err != nil {
		return reply{}, err
	}
	return reply{Result: map[string]any{"report": report, "verdict": report.Worded}}, nil
}
