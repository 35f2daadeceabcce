package helper

import (
	"context"
	"encoding/json"

	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/perturb"
)

// A perturbRequest asks for a model's plan, for its norms, or to add a draw to it in the arena.
type perturbRequest struct {
	Job   string `json:"job"`
	Model string `json:"model"` // a modelSpec in JSON, which is also the plan's key
	// Spans gives a parameter's number, and where its values begin and end in the arena.
	Spans [][3]int    `json:"spans"`
	Norms [][]float64 `json:"norms"`
	Draw  uint64      `json:"draw"`
	Scale float64     `json:"scale"`
}

type modelSpec struct {
	Parameters []perturb.Parameter `json:"parameters"`
	Config     perturb.Config      `json:"config"`
	Workers    int                 `json:"workers"`
}

func (s *server) perturb(ctx context.Context, q *perturbRequest, input []byte) (r reply, err error) {
	plan, err := remember(s.plans, q.Model, func() (*perturb.Plan, error) {
		var m modelSpec
		if err := json.Unmarshal([]byte(q.Model), &m); err != nil {
			return nil, fault.Invalidf("%w", err)
		}
		m.Config.Workers = m.Workers
		return perturb.NewPlan(m.Parameters, m.Config)
	})
	if err != nil {
		return r, err
	}
	values := make([][]byte, len(q.Norms))
	for _, span := range q.Spans {
		values[span[0]] = input[span[1]:span[2]]
	}
	switch q.Job {
	case "plan":
		report := plan.Report()
		r.Result, r.Warnings = report, report.Warnings
	case "norms":
		r.Result, err = plan.Norms(ctx, values)
	default:
		r.Warnings, err = plan.Add(ctx, values, q.Norms, q.Draw, q.Scale)
		r.Size = len(input)
	}
	return r, err
}
