package helper

import (
	"context"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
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
