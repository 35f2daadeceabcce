package perturb

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"

	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/format/scalar"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/parallel"
	"github.com/ballsample/ballsample/internal/job/progress"
	"github.com/ballsample/ballsample/internal/rng"
)

// chunkLen values, in their three forms, stay within L2.
const chunkLen = 1 << 15

// A chunk is a run of a tensor's values, in stored order.
type chunk struct {
	start   int
	raw     []byte // little-endian
	weights []float64
	largest float64 // magnitude
	results []float64
	tally
}

// eachChunk reads the span in chunks. It calls work on several at once, and
// then finish on each in order.
func (p *perturber) eachChunk(ctx context.Context, t span, work, finish func(*chunk) error) error {
	plan := parallel.Plan{Count: t.entries, Batch: chunkLen, Lanes: min(p.workers, 1+t.entries/chunkLen)}
	for len(p.chunks) < plan.Lanes {
		p.chunks = append(p.chunks, chunk{raw: make([]byte, 8*chunkLen), weights: make([]float64, chunkLen), results: make([]float64, chunkLen)})
	}
	chunks, size := p.chunks, t.scalar().Size()
	return plan.Run(progress.Scale(ctx, 0), func(_ context.Context, lane, start, n int) error {
		c := &chunks[lane]
		*c = chunk{start: start, raw: c.raw[:n*size], weights: c.weights[:n], results: c.results[:n]}
		if _, err := t.src.ReadAt(c.raw, t.start+int64(start*size)); err != nil {
			return fmt.Errorf("cannot read it: %w", err)
		}
		if t.layout.BigEndian {
			t.scalar().Swap(c.raw)
		}
		return work(c)
	}, func(lane, _ int) error { return finish(&chunks[lane]) })
}

// decode sets c.weights, which must be finite, and c.largest.
func (c *chunk) decode(t *tensor) error {
	t.scalar().Decode(c.weights, c.raw)
	var largest uint64 // as integers, infinities and NaNs rank above all else
	for _, w := range c.weights {
		largest = max(largest, math.Float64bits(w)<<1>>1)
	}
	if c.largest = math.Float64frombits(largest); !(c.largest <= math.MaxFloat64) {
		return fault.Invalidf("it holds a NaN or an infinity; if it is a mask, leave it out with --exclude")
	}
	return nil
}

// addSingle is add's arithmetic for F32, in one pass and with no tally. It gives up,
// leaving the chunk as it was, if a result is not finite.
func addSingle[T dense.Float](c *chunk, delta []T, radius float64) bool {
	sums, weights := dense.Recast[[4]byte](c.results)[:len(delta)], dense.Recast[[4]byte](c.raw)[:len(delta)]
	var exponents uint32
	for k, d := range delta {
		sum := math.Float32bits(float32(float64(math.Float32frombits(binary.LittleEndian.Uint32(weights[k][:]))) + radius*float64(d)))
		binary.LittleEndian.PutUint32(sums[k][:], sum)
		exponents |= sum&0x7f800000 + 1<<23 // which carries only from all ones
	}
	if exponents>>31 == 0 {
		copy(weights, sums)
	}
	return exponents>>31 == 0
}

// encode stores values in c.raw, little-endian and in the output's type.
func (c *chunk) encode(t *tensor, values []float64) {
	c.raw = c.raw[:len(values)*t.out.Size()]
	t.out.Encode(c.raw, values)
}

// rounded returns what encode stored.
func (c *chunk) rounded(t *tensor) []float64 {
	t.out.Decode(c.results, c.raw)
	return c.results
}

func (c *chunk) write(t *tensor, dst io.Writer) error {
	if t.layout.BigEndian {
		t.out.Swap(c.raw)
	}
	_, err := dst.Write(c.raw)
	return err
}

// add writes weights + radius·noise, summed in float64 and rounded once.
func add[T dense.Float](ctx context.Context, p *perturber, m span, dst io.Writer, noise []T, radius float64, measured bool) (total tally, err error) {
	err = p.eachChunk(ctx, m, func(c *chunk) error {
		delta := noise[c.start:][:len(c.weights)]
		if !measured && m.scalar() == scalar.F32 && addSingle(c, delta, radius) {
			return nil
		}
		if err := c.decode(m.tensor); err != nil {
			return err
		}
		for k, w := range c.weights {
			c.results[k] = w + radius*float64(delta[k])
		}
		c.encode(m.tensor, c.results)
		// Short of this bound, which holds for any method, nothing can overflow.
		if !measured && c.largest+math.Abs(radius)*rng.LargestNormal < m.out.Max() {
			return nil
		}
		if c.tally = measure(c.weights, c.rounded(m.tensor), delta, radius); math.IsNaN(c.errorSquares - c.errorSquares) {
			return fault.Invalidf("a perturbed weight overflows %s at radius %v", m.out, math.Abs(radius))
		}
		return nil
	}, func(c *chunk) error {
		total.add(c.tally)
		return c.write(m.tensor, dst)
	})
	return total, err
}

// convert writes the weights unchanged, in the output's type.
func (p *perturber) convert(ctx context.Context, m span, dst io.Writer) error {
	return p.eachChunk(ctx, m, func(c *chunk) error {
		err := c.decode(m.tensor)
		c.encode(m.tensor, c.weights)
		return err
	}, func(c *chunk) error {
		return c.write(m.tensor, dst)
	})
}
