package jobs

import (
	"strings"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/engine/method"
)

// Sample asks for whole matrices.
type Sample struct {
	Draws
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
}

// Open checks the request. Blocks, if there are any, decide the size and the field.
func (q Sample) Open() (*Matrices, error) {
	if err := limits.Draws(q.First, q.Len()); err != nil {
		return nil, err
	}
	sampler, err := q.sampler()
	if err != nil {
		return nil, err
	}
	m := &Matrices{Sampler: sampler, Complex: q.Field == "complex"}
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

func (q Sample) sampler() (*ball.Sampler, error) {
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
		return ball.New(config)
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
