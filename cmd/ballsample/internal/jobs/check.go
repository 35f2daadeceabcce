package jobs

import (
	"context"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/inspect"
	"github.com/ballsample/ballsample/study"
)

// Check asks whether a sample is uniform on the ball.
type Check struct {
	Size             // of one matrix; if it is not given, the array's shape decides
	Radius   Number  `json:"radius"`
	Alpha    float64 `json:"alpha"`
	Rounding float64 `json:"rounding"`
	Order    string  `json:"order"` // row or column: how the matrices were flattened, if they were
	Field    string  `json:"field"`
	Workers  int     `json:"workers"`
}

// Run checks the request, and then the sample.
func (q Check) Run(ctx context.Context, sample *array.Array) (*inspect.Report, error) {
	if q.Size != (Size{}) {
		if err := q.Require(); err != nil {
			return nil, err
		}
	}
	_, radius, err := q.Radius.radius()
	if err != nil {
		return nil, err
	}
	config := study.CheckConfig{
		Rows:     q.Rows,
		Cols:     q.Cols,
		Radius:   radius,
		Alpha:    q.Alpha,
		Rounding: q.Rounding,
		Workers:  q.Workers,
	}
	return inspect.Check(ctx, sample, inspect.Request{
		CheckConfig: config,
		ByColumn:    q.Order == "column",
		Field:       q.Field,
	})
}
