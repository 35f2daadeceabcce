package perturb

import (
	"context"
	"io"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/perturb/noise"
)

// noiseStep returns what the engine needs to know of one draw number.
func (c *Config) noiseStep(draw uint64) noise.Step {
	return noise.Step{Seed: c.Seed, Draw: draw, Method: string(c.Method), Workers: c.Workers, Reuse: c.Reuse}
}

func (p *part) matrix(name string) noise.Matrix {
	return noise.Matrix{Name: name, Rows: p.rows, Cols: p.cols, Type: p.tensor.scalar()}
}

// A drawCost is what the method says of a matrix's draw.
type drawCost struct {
	method.Cost
	scratchBytes float64 // in place of the result, if it can be made in pieces
}

func costOf[T dense.Float](c *Config, p *part) (drawCost, error) {
	lane, err := noise.Open[T](c.noiseStep(0), p.matrix(""), c.Workers, nil)
	if err != nil {
		return drawCost{}, err
	}
	return drawCost{lane.Cost, lane.ScratchBytes}, nil
}

// streamed reports whether the part's draws are added piece by piece.
func (p *part) streamed() bool {
	whole := p.len() * p.tensor.noiseSize()
	return whole > p.tensor.heldBytes && p.cost.scratchBytes > 0 && p.cost.scratchBytes < float64(whole)
}

// bufferBytes returns the size of the buffer that they are made in.
func (p *part) bufferBytes() float64 {
	switch {
	case p.shared != "":
		return 0
	case p.streamed():
		return p.cost.scratchBytes
	}
	return float64(p.len() * p.tensor.noiseSize())
}

// An addend is radius times the draw of a given name and number.
type addend struct {
	name   string
	draw   uint64
	radius float64
}

// addDraw writes one part plus its draw.
func addDraw[T dense.Float](
	ctx context.Context, p *perturber, s span, a addend, dst io.Writer,
) (total noise.Tally, err error) {
	step, matrix := p.config.noiseStep(a.draw), s.matrix(a.name)
	if s.shared != "" {
		shuffled, err := p.pool.Shuffled(progress.Scale(ctx, s.cost.Nanos/s.nanos()), step, matrix)
		if err != nil {
			return total, err
		}
		defer progress.Add(ctx, 1)
		return add(ctx, p, s, dst, noise.Part[T](shuffled, 0, 0, s.cols), a.radius)
	}
	done := 0
	err = p.bench.Draw(ctx, step, matrix, s.streamed(), func(drawn []byte) error {
		delta := dense.Recast[T](drawn)
		rounding, err := add(ctx, p, s.slice(done, len(delta)), dst, noise.Held(delta), a.radius)
		total.Add(rounding)
		done += len(delta)
		return err
	})
	return total, err
}

// nanos estimates the time of a part's own draw, or of its permutation of a shared one.
func (p *part) nanos() float64 {
	const nanosPerEntry = 3
	if p.shared != "" {
		return nanosPerEntry * float64(p.len())
	}
	return p.cost.Nanos
}

// poolCost estimates the time and the memory of the draws that some tensors share.
func poolCost(tensors []*tensor) (nanos, bytes float64) {
	seen := map[[3]int]bool{}
	for _, t := range tensors {
		for _, p := range t.parts {
			if size := [3]int{p.rows, p.cols, t.noiseSize()}; p.shared != "" && !seen[size] {
				seen[size] = true
				nanos += p.cost.Nanos
				bytes += float64(p.len() * t.noiseSize())
			}
		}
	}
	return nanos, bytes
}
