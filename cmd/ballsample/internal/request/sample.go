package request

import (
	"cmp"
	"context"
	"errors"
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
	Seed    uint64   `json:"seed"`
	Norm    string   `json:"norm"`
	Blocks  []string `json:"blocks"` // nil for a full matrix
	Single  bool     `json:"single"` // float32 entries
	Digits  int      `json:"digits"`
	Factors bool     `json:"factors"`
}

// Matrices is a Sample that is ready to be drawn.
type Matrices struct {
	*Run
	Size
	Complex bool
	// Sampler makes the draws, unless they are digits or factors. Those come from Decimals or Floats.
	Sampler *ball.Sampler
}

// Open checks the request. Blocks, if there are any, decide the size and the field.
func (q Sample) Open(ctx context.Context) (*Matrices, error) {
	if err := limits.Draws(q.First, q.Len()); err != nil {
		return nil, err
	}
	run, err := q.run(ctx)
	if err != nil {
		return nil, err
	}
	m := &Matrices{Run: run, Size: Size{run.job.Rows, run.job.Cols}, Complex: q.isComplex()}
	if q.Digits != 0 || q.Factors {
		return m, nil
	}
	inputs := run.job.Inputs
	inputs.Given = spectrum.OnUnitBall(inputs.Given, run.job.Radius) // as package ball takes them
	if m.Sampler, err = q.sampler(inputs); err != nil {
		return nil, err
	}
	if q.Blocks != nil {
		if q.Field != "" && m.Complex != m.Sampler.Complex() {
			return nil, fault.Invalidf(
				"the blocks' kinds decide the field, and it is not %s: the output is complex if any block is", q.Field)
		}
		m.Complex = m.Sampler.Complex()
	}
	m.Rows, m.Cols = m.Sampler.Dims()
	return m, nil
}

// run checks the request for the matrices' singular values, digits and factors.
func (q Sample) run(ctx context.Context) (*Run, error) {
	otherBall := q.Blocks != nil || q.Norm != "" && !strings.EqualFold(q.Norm, string(ball.Spectral))
	switch beyondFloats := q.Digits != 0 || q.Factors; {
	case otherBall && q.HasInputs():
		return nil, fault.Invalidf("%v and %v set the singular values of a full matrix from the spectral ball: "+
			"leave out %v and %v", fault.Flag("given"), fault.Flag("uniforms"), fault.Flag("blocks"), fault.Flag("norm"))
	case otherBall && beyondFloats:
		return nil, method.ErrOtherBall
	case otherBall:
		return &Run{Count: q.Count}, nil
	case q.Single && beyondFloats:
		return nil, fault.Invalidf("%v and %v do not give float32s: leave out %v",
			fault.Flag("digits"), fault.Flag("factors"), fault.Flag("dtype"))
	}
	job := method.Job{Use: method.Sample, Factors: q.Factors}
	job.Seed, job.Digits = q.Seed, q.Digits
	run, err := q.read(ctx, job)
	if err != nil {
		return nil, err
	}
	if q.Factors && run.method.Name == string(ball.Direct) {
		return nil, fault.Invalidf("the direct method has no factors, since it draws no singular values: "+
			"%v draws from the same law", fault.Flag("method").Set(string(ball.Jacobi)))
	}
	if err := run.afford(ctx); err != nil {
		const leastBytes = 4 // of an entry. No other method helps if the matrix itself does not fit.
		return nil, cmp.Or(limits.Memory(leastBytes*float64(run.job.Rows)*float64(run.job.Cols)), err)
	}
	return run, nil
}

// Reals returns how many numbers Decimals and Floats give for a draw.
func (m *Matrices) Reals() int { return m.job.Len() }

// Decimals passes the draws to emit, in order and some at a time, as a [method.Filler] stores them.
// Every digit is correct.
func (m *Matrices) Decimals(ctx context.Context, emit func([]string) error) error {
	return stream(ctx, m.Run, m.Reals(), method.Job.OpenDecimals, emit)
}

// Floats is Decimals in float64.
func (m *Matrices) Floats(ctx context.Context, emit func([]float64) error) error {
	err := stream(ctx, m.Run, m.Reals(), method.Job.OpenFloats, emit)
	if errors.Is(err, spectrum.ErrUnderflow) {
		return fault.Invalidf("%w: ask for %v, in jsonl", err, fault.Flag("digits"))
	}
	return err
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
		if err := q.settle(); err != nil {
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
