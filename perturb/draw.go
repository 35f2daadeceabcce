package perturb

import (
	"context"
	"io"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/perturb/noise"
)

func (c *Config) noiseStep() noise.Step {
	return noise.Step{Seed: c.Seed, Draw: c.Draw, Method: string(c.Method), Workers: c.Workers, Reuse: c.Reuse}
}

func (p *part) matrix(name string) noise.Matrix {
	return noise.Matrix{Name: name, Rows: p.rows, Cols: p.cols, Type: p.tensor.scalar()}
}

// setCost asks the method what the part's draw costs.
func setCost[T dense.Float](c *Config, p *part) error {
	lane, err := noise.Open[T](c.noiseStep(), p.matrix(""), c.Workers, nil)
	if err == nil {
		p.cost, p.scratchBytes = lane.Cost, lane.ScratchBytes
	}
	return err
}

// streamed reports whether the part's draws are added piece by piece.
func (p *part) streamed() bool {
	whole := p.len() * p.tensor.noiseSize()
	return whole > p.tensor.heldBytes && p.scratchBytes > 0 && p.scratchBytes < float64(whole)
}

// bufferBytes returns the size of the buffer that they are made in.
func (p *part) bufferBytes() float64 {
	switch {
	case p.shared != "":
		return 0
	case p.streamed():
		return p.scratchBytes
	}
	return float64(p.len() * p.tensor.noiseSize())
}

// addDraw writes one block plus its draw.
func addDraw[T dense.Float](ctx context.Context, p *perturber, b block, dst io.Writer, total *noise.Tally) error {
	step, matrix := p.config.noiseStep(), b.matrix(b.drawName())
	if b.shared != "" {
		shuffled, err := p.pool.Shuffled(progress.Scale(ctx, b.cost.Nanos/b.nanos()), step, matrix)
		if err != nil {
			return err
		}
		defer progress.Add(ctx, 1)
		return add(ctx, p, b, dst, noise.Part[T](shuffled, 0, 0, b.cols), total)
	}
	done := 0
	return p.bench.Draw(ctx, step, matrix, b.streamed(), func(drawn []byte) error {
		delta := dense.Recast[T](drawn)
		piece := b.slice(done, len(delta))
		done += len(delta)
		return add(ctx, p, piece, dst, noise.Held(delta), total)
	})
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
