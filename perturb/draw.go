package perturb

import (
	"context"
	"io"

	"github.com/ballsample/ballsample/internal/base/dense"
	"github.com/ballsample/ballsample/internal/base/job/progress"
	"github.com/ballsample/ballsample/internal/engine/method"
	"github.com/ballsample/ballsample/internal/engine/perturbation"
)

// openLane opens the draws of a part. draws gives their name and their workers.
func openLane[T dense.Float](c *Config, p *part, draws method.Config) (*method.Lane[T], error) {
	chosen, err := method.Find(method.Perturb, string(c.Method))
	if err != nil {
		return nil, err
	}
	draws.Rows, draws.Cols = p.rows, p.cols
	draws.Radius, draws.Seed = 1, c.Seed
	return method.OpenMatrices[T](chosen, draws)
}

// A drawCost is what the method says of a matrix's draw.
type drawCost struct {
	method.Cost
	scratchBytes float64 // in place of the result, if it can be made in pieces
}

func costOf[T dense.Float](c *Config, p *part) (drawCost, error) {
	lane, err := openLane[T](c, p, method.Config{Workers: c.Workers})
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
	ctx context.Context, p *perturber, buffer *dense.Buffer[T], s span, a addend, dst io.Writer,
) (perturbation.Tally, error) {
	var total perturbation.Tally
	if s.shared != "" {
		return addShared[T](ctx, p, s, a, dst)
	}
	lane, err := openLane[T](p.config, s.part, method.Config{Name: a.name, Workers: p.workers, Work: p.work})
	if err != nil {
		return total, err
	}
	done := 0
	addPiece := func(delta []T) error {
		rounding, err := add(ctx, p, s.slice(done, len(delta)), dst, perturbation.Held(delta), a.radius)
		total.Add(rounding)
		done += len(delta)
		return err
	}
	if s.streamed() {
		err = lane.Pipe(ctx, buffer, a.draw, addPiece)
		return total, err
	}
	delta := buffer.Take(s.len())
	if err := lane.Fill(ctx, delta, a.draw); err != nil {
		return total, err
	}
	err = addPiece(delta)
	return total, err
}

// addShared writes one part plus its signed permutation of a shared draw.
func addShared[T dense.Float](
	ctx context.Context, p *perturber, s span, a addend, dst io.Writer,
) (perturbation.Tally, error) {
	c := p.config
	step := perturbation.Step{Seed: c.Seed, Draw: a.draw, Method: string(c.Method), Workers: c.Workers, Reuse: c.Reuse}
	matrix := perturbation.Matrix{Name: a.name, Rows: s.rows, Cols: s.cols, Type: s.tensor.scalar()}
	shuffled, err := p.pool.Shuffled(progress.Scale(ctx, s.cost.Nanos/s.nanos()), step, matrix)
	if err != nil {
		return perturbation.Tally{}, err
	}
	defer progress.Add(ctx, 1)
	return add(ctx, p, s, dst, perturbation.Part[T](shuffled, 0, 0, s.cols), a.radius)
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
