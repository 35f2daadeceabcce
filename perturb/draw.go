package perturb

import (
	"context"
	"io"

	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/method"
)

// openLane opens the draws of one of t's matrices. draws gives their name and their workers.
func openLane[T dense.Float](c *Config, t *tensor, draws method.Config) (*method.Lane[T], error) {
	chosen, err := method.Find(method.Perturb, string(c.Method))
	if err != nil {
		return nil, err
	}
	draws.Rows, draws.Cols, draws.Radius, draws.Seed = t.rows, t.cols, 1, c.Seed
	return method.OpenMatrices[T](chosen, draws)
}

// A drawCost is what the method says of a matrix's draw.
type drawCost struct {
	method.Cost
	scratchBytes float64 // in place of the result, if it can be made in pieces
}

func costOf[T dense.Float](c *Config, t *tensor) (drawCost, error) {
	lane, err := openLane[T](c, t, method.Config{Workers: c.Workers})
	if err != nil {
		return drawCost{}, err
	}
	return drawCost{lane.Cost, lane.ScratchBytes}, nil
}

// streamed reports whether t's draws are added piece by piece.
func (t *tensor) streamed() bool {
	whole := t.len() * t.noiseSize()
	return whole > t.heldBytes && t.draw.scratchBytes > 0 && t.draw.scratchBytes < float64(whole)
}

// bufferBytes returns the size of the buffer that they are made in.
func (t *tensor) bufferBytes() float64 {
	if t.streamed() {
		return t.draw.scratchBytes
	}
	return float64(t.len() * t.noiseSize())
}

// addDraw writes one matrix plus its draw.
func addDraw[T dense.Float](ctx context.Context, p *perturber, buffer *dense.Buffer[T], m span, name string, s step, radius float64, dst io.Writer) (tally, error) {
	lane, err := openLane[T](p.config, m.tensor, method.Config{Name: name, Workers: p.workers, Work: p.work})
	if err != nil {
		return tally{}, err
	}
	var total tally
	done := 0
	addPiece := func(noise []T) error {
		rounding, err := add(ctx, p, m.part(done, len(noise)), dst, noise, radius*s.scale, !s.unmeasured)
		total.add(rounding)
		done += len(noise)
		return err
	}
	if m.streamed() {
		err = lane.Pipe(ctx, buffer, s.draw, addPiece)
	} else if err = lane.Fill(ctx, buffer.Take(m.len()), s.draw); err == nil {
		err = addPiece(buffer.Take(m.len()))
	}
	return total, err
}
