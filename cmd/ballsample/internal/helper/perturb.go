package helper

import (
	"context"

	"github.com/ballsample/ballsample/perturb"
	"github.com/ballsample/ballsample/perturb/noise"
)

// A planRequest asks which tensors of a model get which draws.
type planRequest struct {
	Parameters []perturb.Parameter `json:"parameters"`
	Config     perturb.Config      `json:"config"`
	Workers    int                 `json:"workers"`
	Sizes      [][]perturb.Size    `json:"sizes"` // of the parameters that have been measured
}

func plan(q *planRequest) (reply, error) {
	q.Config.Workers = q.Workers
	p, err := perturb.NewPlan(q.Parameters, q.Config)
	if err != nil {
		return reply{}, err
	}
	report := p.ReportFor(q.Sizes)
	return reply{Result: map[string]any{"report": report, "remarks": report.Remarks, "draws": p.Draws()}}, nil
}

// A sizeRequest asks what a relative radius needs to know of the matrix in the arena.
type sizeRequest struct {
	noise.Matrix
	PerEntry bool `json:"per_entry"`
	Workers  int  `json:"workers"`
}

// measure goes through a plan of one matrix, so that it gives the very bits that the command finds.
func measure(ctx context.Context, q *sizeRequest, input []byte) (reply, error) {
	matrix := perturb.Parameter{Shape: []int{q.Rows, q.Cols}, Type: string(q.Type)}
	config := perturb.Config{Radius: 1, Relative: true, PerEntry: q.PerEntry, Workers: q.Workers}
	p, err := perturb.NewPlan([]perturb.Parameter{matrix}, config)
	if err != nil {
		return reply{}, err
	}
	sizes, err := p.Sizes(ctx, [][]byte{input})
	if err != nil {
		return reply{}, err
	}
	return reply{Result: sizes[0][0]}, nil
}

// A roundingRequest asks whether rounding would distort a matrix's noise. The arena has a sample of its entries.
type roundingRequest struct {
	noise.Matrix
	Radius float64 `json:"radius"`
	Method string  `json:"method"`
}

// judgeRounding replies with the distortion, or with "" if there is none.
func judgeRounding(q *roundingRequest, sample []byte) reply {
	return reply{Result: noise.Distortion(q.Matrix, sample, q.Radius, q.Method)}
}
