package request

import (
	"context"
	"slices"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/spectrum"
	"github.com/ballsample/ballsample/study"
)

// Precision asks how many digits of some draws are right at each of some working precisions.
// With Sizes, it asks instead how many bits each form of the recursion loses at each size.
type Precision struct {
	Draws
	Bits   []int  `json:"bits"` // nil for the method's own
	Sizes  []Size `json:"sizes"`
	Gap    bool   `json:"gap"`
	Values bool   `json:"values"`
}

// A PrecisionReport has a row for each precision, or with Sizes for each size and form.
type PrecisionReport struct {
	Rows    int             `json:"n,omitempty"`
	Cols    int             `json:"m,omitempty"`
	Method  string          `json:"method,omitempty"`
	Gap     bool            `json:"gap,omitempty"`
	Count   int             `json:"count"`
	Results []study.LossRow `json:"rows"`
	Values  []study.Value   `json:"values,omitempty"`
}

// A Study runs a Precision that has been checked.
type Study func(ctx context.Context) (*PrecisionReport, error)

// Open checks the request, as it would that of sigma at the highest of the precisions.
func (q Precision) Open(ctx context.Context, seed func() uint64) (Study, error) {
	if q.Sizes != nil {
		return q.openSizes(seed)
	}
	run, err := q.read(ctx, method.Job{Use: method.Precision, Config: spectrum.Config{Gap: q.Gap}})
	if err != nil {
		return nil, err
	}
	if run.job.Random() {
		run.job.Seed = seed()
	}
	sampler, err := run.job.Open()
	if err != nil {
		return nil, run.job.Advise(ctx, run.Len(), err)
	}
	if q.Bits == nil {
		q.Bits = defaultBits(ball.Method(run.method.Name), sampler.ExpectedLoss())
	}
	if len(q.Bits) == 0 {
		return nil, fault.Invalidf("%v is empty", fault.Flag("bits"))
	}
	run.job.Prec = slices.Max(q.Bits)
	if q.Values {
		const copies, bytesBesideDigits = 6, 200 // of a row, on its way to the output
		rows := float64(run.Len()) * float64(len(q.Bits)) * float64(run.job.Values())
		if err := limits.Memory(copies * rows * float64(2*run.job.Prec+bytesBesideDigits)); err != nil {
			return nil, limits.Advise(err, fault.Textf("ask for the values of fewer draws"))
		}
	}
	return func(ctx context.Context) (*PrecisionReport, error) {
		report := &PrecisionReport{Rows: run.job.Rows, Cols: run.job.Cols, Method: run.method.Name, Count: run.Len()}
		report.Gap = q.Gap
		config := study.PrecisionConfig{Bits: q.Bits, Count: run.Len()}
		config.Request = func(i int) spectrum.Request { return run.job.Request(run.first + uint64(i)) }
		if q.Values {
			config.Values = func(v study.Value) { report.Values = append(report.Values, v) }
		}
		rows, err := study.Precision(ctx, sampler, config)
		for _, row := range rows {
			report.Results = append(report.Results,
				study.LossRow{Rows: report.Rows, Cols: report.Cols, Method: ball.Method(report.Method), PrecisionRow: row})
		}
		return report, err
	}, run.afford(ctx)
}

// defaultBits doubles the precision up to 1024 bits, and on until a draw is expected to keep a good many digits.
func defaultBits(form ball.Method, loss int) []int {
	bits := []int{53, 128}
	const leftBits = 128
	most := max(1024, loss+leftBits)
	switch form {
	case ball.Fredholm: // which loses little, and slows steeply with the bits
		return bits
	case study.Published: // whose values more bits no longer change
		most = loss / 3 // of what its reference allows for
	}
	for last := 128; last < most; last *= 2 {
		bits = append(bits, 2*last)
	}
	return bits
}

func (q Precision) openSizes(seed func() uint64) (Study, error) {
	if q.Values {
		return nil, fault.Invalidf("%v are those of one size: give %v in place of %v",
			fault.Flag("values"), fault.Flag("n"), fault.Flag("sizes"))
	}
	if q.Size != (Size{}) || q.Bits != nil || q.HasInputs() {
		return nil, fault.Invalidf("%v chooses the precisions and draws from the seed: leave out %v, %v, %v, %v and %v",
			fault.Flag("sizes"), fault.Flag("n"), fault.Flag("m"), fault.Flag("bits"), fault.Flag("given"),
			fault.Flag("uniforms"))
	}
	if err := settleAll(q.Sizes); err != nil {
		return nil, err
	}
	config := study.LossConfig{
		Method: ball.Method(q.Method), Seed: seed(), Draw: q.First, Count: q.Len(), Workers: q.Workers, Gap: q.Gap,
	}
	for _, size := range q.Sizes {
		config.Sizes = append(config.Sizes, [2]int{size.Rows, size.Cols})
	}
	return func(ctx context.Context) (*PrecisionReport, error) {
		rows, err := study.Losses(ctx, config)
		return &PrecisionReport{Gap: q.Gap, Count: config.Count, Results: rows}, err
	}, nil
}
