package request

import (
	"context"
	"slices"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/spectrum"
	"github.com/ballsample/ballsample/study"
	"github.com/ballsample/ballsample/zrecursion"
)

// Precision asks how many digits of some draws are right at each of some working precisions.
// With Sizes, it asks instead how many bits each form of the recursion loses at each size.
type Precision struct {
	Draws
	Inputs
	Bits  []int  `json:"bits"` // nil for the method's own
	Sizes []Size `json:"sizes"`
}

// A PrecisionReport has a row for each precision, or with Sizes for each size and form.
type PrecisionReport struct {
	Rows    int             `json:"n,omitempty"`
	Cols    int             `json:"m,omitempty"`
	Method  string          `json:"method,omitempty"`
	Count   int             `json:"count"`
	Results []study.LossRow `json:"rows"`
}

// A Study is a Precision that is ready to be run.
type Study struct {
	Warnings []string
	Run      func(ctx context.Context) (*PrecisionReport, error)
}

// Open checks the request, as it would that of sigma at the highest of the precisions.
func (q Precision) Open(ctx context.Context, seed func() uint64) (*Study, error) {
	if q.Sizes != nil {
		return q.openSizes(seed)
	}
	run, err := q.read(method.Precision, q.Inputs, spectrum.Request{})
	if err != nil {
		return nil, err
	}
	if q.Bits == nil {
		q.Bits = defaultBits(run.method.Habits, run.request.Rank())
	}
	if len(q.Bits) == 0 {
		return nil, fault.Invalidf("%v is empty", fault.Flag("bits"))
	}
	if run.request.Random() {
		run.request.Seed = seed()
	}
	run.request.Prec = slices.Max(q.Bits)
	driver, _, err := run.open(ctx)
	return &Study{Warnings: run.Warnings, Run: func(ctx context.Context) (*PrecisionReport, error) {
		report := &PrecisionReport{Rows: run.request.Rows, Cols: run.request.Cols, Method: run.method.Name, Count: run.Len()}
		rows, err := study.PrecisionOver(ctx, method.Recursion{Driver: driver}, run.Len(), run.draw, q.Bits)
		for _, row := range rows {
			report.Results = append(report.Results,
				study.LossRow{Rows: report.Rows, Cols: report.Cols, Method: ball.Method(report.Method), PrecisionRow: row})
		}
		return report, err
	}}, err
}

// defaultBits doubles the last of a form's usual precisions, until that is expected to keep a good many digits.
func defaultBits(habits method.Habits, n int) []int {
	const leftBits = 128
	bits := slices.Clone(habits.Bits)
	for slices.Max(bits) < int(habits.Loss(float64(n)))+leftBits {
		bits = append(bits, 2*slices.Max(bits))
	}
	return bits
}

// draw returns the request for one of a run's draws.
func (r *Run) draw(i int) zrecursion.Request {
	draw := zrecursion.Request{Draw: r.first + uint64(i), Given: r.request.Given}
	if r.request.Uniforms != nil {
		draw.Uniforms = r.request.Uniforms(uint64(i))
	}
	return draw
}

func (q Precision) openSizes(seed func() uint64) (*Study, error) {
	if q.Size != (Size{}) || q.Bits != nil || !q.Empty() {
		return nil, fault.Invalidf("%v chooses the precisions and draws from the seed: leave out %v, %v, %v, %v and %v",
			fault.Flag("sizes"), fault.Flag("n"), fault.Flag("m"), fault.Flag("bits"), fault.Flag("given"),
			fault.Flag("uniforms"))
	}
	if err := requireAll(q.Sizes); err != nil {
		return nil, err
	}
	config := study.LossConfig{
		Method: ball.Method(q.Method), Seed: seed(), Draw: q.First, Count: q.Len(), Workers: q.Workers,
	}
	for _, size := range q.Sizes {
		config.Sizes = append(config.Sizes, [2]int{size.Rows, size.Cols})
	}
	return &Study{Run: func(ctx context.Context) (*PrecisionReport, error) {
		rows, err := study.Losses(ctx, config)
		return &PrecisionReport{Count: config.Count, Results: rows}, err
	}}, nil
}
