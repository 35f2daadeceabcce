package request

import (
	"cmp"
	"context"
	"strings"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/spectrum"
)

// Sample asks for whole matrices.
type Sample struct {
	Draws
	Inputs
	Seed   uint64   `json:"seed"`
	Norm   string   `json:"norm"`
	Blocks []string `json:"blocks"` // nil for a full matrix
}

// Matrices is a Sample that is ready to be drawn.
type Matrices struct {
	Sampler *ball.Sampler
	Size
	Complex bool
	Caveat  Caveat
	// Rows of uniforms decide the Count, and may be cause for Warnings.
	Count    int
	Warnings []string
}

// Open checks the request. Blocks, if there are any, decide the size and the field.
func (q Sample) Open(ctx context.Context) (*Matrices, error) {
	if err := limits.Draws(q.First, q.Len()); err != nil {
		return nil, err
	}
	values, err := q.values(ctx)
	if err != nil {
		return nil, err
	}
	sampler, err := q.sampler(values.job.Inputs)
	if err != nil {
		return nil, err
	}
	m := &Matrices{Sampler: sampler, Complex: q.Field == "complex", Count: values.Count, Warnings: values.Warnings}
	if q.Blocks != nil {
		if q.Field != "" && m.Complex != sampler.Complex() {
			return nil, fault.Invalidf(
				"the blocks' kinds decide the field, and it is not %s: the output is complex if any block is", q.Field)
		}
		m.Complex = sampler.Complex()
	}
	m.Rows, m.Cols = sampler.Dims()
	m.Caveat = CaveatOf(method.Sample, q.Method, m.Size)
	return m, nil
}

// values checks the request for the matrices' singular values, if the method draws those.
func (q Sample) values(ctx context.Context) (*Run, error) {
	otherBall := q.Blocks != nil || q.Norm != "" && !strings.EqualFold(q.Norm, string(ball.Spectral))
	switch {
	case otherBall && !q.Empty():
		return nil, fault.Invalidf("%v and %v set the singular values of a full matrix from the spectral ball: "+
			"leave out %v and %v", fault.Flag("given"), fault.Flag("uniforms"), fault.Flag("blocks"), fault.Flag("norm"))
	case otherBall:
		return &Run{Count: q.Count}, nil
	}
	run, err := q.read(ctx, q.Inputs, method.Job{Use: method.Sample})
	if err != nil {
		return nil, err
	}
	if err := run.afford(ctx); err != nil {
		const leastBytes = 4 // of an entry. No other method helps if the matrix itself does not fit.
		return nil, cmp.Or(limits.Memory(leastBytes*float64(run.job.Rows)*float64(run.job.Cols)), err)
	}
	run.job.Given = spectrum.OnUnitBall(run.job.Given, run.job.Radius) // as package ball takes them
	return run, nil
}

func (q Sample) sampler(inputs ball.Inputs) (*ball.Sampler, error) {
	_, radius, err := q.Radius.radius()
	if err != nil {
		return nil, err
	}
	config := ball.Config{
		Radius:  radius,
		Method:  ball.Method(q.Method),
		Norm:    ball.Norm(q.Norm),
		Seed:    q.Seed,
		Name:    q.Name,
		Workers: q.Workers,
	}
	if q.Blocks == nil {
		if err := q.Require(); err != nil {
			return nil, err
		}
		config.Rows, config.Cols = q.Rows, q.Cols
		return ball.NewFrom(config, inputs)
	}
	if q.Size != (Size{}) {
		return nil, fault.Invalidf("the blocks set the size: leave out %v and %v",
			fault.Flag("n"), fault.Flag("m"))
	}
	blocks, err := ball.ParseBlocks(strings.Join(q.Blocks, ","))
	if err != nil {
		return nil, err
	}
	return ball.NewBlocks(blocks, config)
}
