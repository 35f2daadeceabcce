package helper

import (
	"cmp"
	"context"
	"slices"

	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/format/array"
	"github.com/ballsample/ballsample/internal/inspect"
	"github.com/ballsample/ballsample/study"
)

// A checkRequest comes with float64 or complex128 entries in C order.
type checkRequest struct {
	Shape    []int   `json:"shape"`
	Complex  bool    `json:"complex"`
	Rows     int     `json:"n"`
	Cols     int     `json:"m"`
	Radius   string  `json:"radius"`
	Alpha    float64 `json:"alpha"`
	Rounding float64 `json:"rounding"`
	ByColumn bool    `json:"by_column"`
	Field    string  `json:"field"`
	Workers  int     `json:"workers"`
}

func check(ctx context.Context, q *checkRequest, input []byte) (reply, error) {
	a := &array.Array{Data: slices.Clip(dense.Recast[float64](input)), Complex: q.Complex}
	a.SetShape(false, q.Shape...)
	radius, err := parseRadius(q.Radius)
	if err := cmp.Or(err, a.Check()); err != nil {
		return reply{}, err
	}
	r, err := inspect.Check(ctx, a, inspect.Request{
		CheckConfig: study.CheckConfig{Rows: q.Rows, Cols: q.Cols, Radius: radius, Alpha: q.Alpha, Rounding: q.Rounding, Workers: q.Workers},
		ByColumn:    q.ByColumn, Field: q.Field,
	})
	if err != nil {
		return reply{}, err
	}
	return reply{Result: r, Warnings: r.Warnings}, nil
}
