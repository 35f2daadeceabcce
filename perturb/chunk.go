package perturb

import (
	"context"
	"fmt"
	"io"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/perturb/noise"
)

// chunkLen values, in their three forms, stay within L2.
const chunkLen = 1 << 15

// A chunk is a run of a tensor's values, in stored order.
type chunk struct {
	start    int
	room     []byte // for in, and then for out
	in, out  noise.Values
	weights  []float64 // set by decode
	largest  float64   // their largest magnitude
	rms      float64   // its term in a root mean square over the block: √(its sum of squares / the block's entries)
	rounding noise.Tally
}

// eachChunk reads the block in chunks. It calls work on several at once, and
// then finish on each in order.
func (p *perturber) eachChunk(ctx context.Context, b block, work, finish func(*chunk) error) error {
	plan := parallel.Plan{Count: b.entries, Batch: chunkLen, Lanes: min(p.config.Workers, 1+b.entries/chunkLen)}
	for len(p.chunks) < plan.Lanes {
		p.chunks = append(p.chunks, chunk{room: make([]byte, 2*8*chunkLen), weights: make([]float64, chunkLen)})
	}
	inType, outType := b.tensor.scalar(), b.tensor.out
	read := func(_ context.Context, lane, start, count int) error {
		c := &p.chunks[lane]
		c.start = start
		c.in = noise.Values{Data: c.room[:count*inType.Size()], Type: inType}
		c.out = noise.Values{Data: c.room[8*chunkLen:][:count*outType.Size()], Type: outType}
		c.weights = c.weights[:count]
		if _, err := b.src.ReadAt(c.in.Data, b.start+int64(start*inType.Size())); err != nil {
			return fmt.Errorf("cannot read it: %w", err)
		}
		if b.tensor.layout.BigEndian {
			inType.Swap(c.in.Data)
		}
		return work(c)
	}
	return plan.Run(progress.Scale(ctx, 0), read, func(lane, _ int) error { return finish(&p.chunks[lane]) })
}

// decode sets c.weights, which must be finite, and c.largest.
func (c *chunk) decode() (err error) {
	c.largest, err = c.in.DecodeFinite(c.weights)
	return err
}

func (c *chunk) write(t *tensor, dst io.Writer) error {
	if t.layout.BigEndian {
		t.out.Swap(c.out.Data)
	}
	_, err := dst.Write(c.out.Data)
	return err
}

// add writes the weights plus ρ·delta, and tallies the rounding in total.
func add[T dense.Float](
	ctx context.Context, p *perturber, b block, dst io.Writer, delta noise.Noise[T], total *noise.Tally,
) error {
	radius := b.rho()
	if p.config.Negate {
		radius = -radius
	}
	sum := func(c *chunk) (err error) {
		room := dense.Recast[T](c.weights)[:c.in.Len()] // scratch for delta, since a sum does not decode into it
		c.rounding, err = noise.Add(c.out, c.in, delta(c.start, room), radius, true)
		if err != nil && c.decode() == nil { // the weights are finite, so their sum has overflowed
			return b.tensor.adviseWidening(err, b.rho())
		}
		return err
	}
	return p.eachChunk(ctx, b, sum, func(c *chunk) error {
		total.Add(c.rounding)
		return c.write(b.tensor, dst)
	})
}

// convert writes the weights unchanged, in the output's type.
func (p *perturber) convert(ctx context.Context, b block, dst io.Writer) error {
	recode := func(c *chunk) error {
		err := c.decode()
		c.out.Type.Encode(c.out.Data, c.weights)
		return err
	}
	return p.eachChunk(ctx, b, recode, func(c *chunk) error { return c.write(b.tensor, dst) })
}
