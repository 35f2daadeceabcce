package perturb

import (
	"context"
	"fmt"
	"io"
	"math"

	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/parallel"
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

// A tally sums what rounding did, in units of the radius.
type tally struct{ unchanged, noiseSquares, errorSquares float64 }

// eachChunk decodes the tensor in chunks. It calls work on several at once, and
// then finish on each in order.
func eachChunk(ctx context.Context, workers int, t *tensor, src io.ReaderAt, work, finish func(*chunk) error) error {
	plan := parallel.Plan{Count: t.len(), Batch: min(chunkLen, t.len()), Lanes: min(workers, 1+t.len()/chunkLen)}
	chunks, size := make([]chunk, plan.Lanes), t.scalar().Size()
	for i := range chunks {
		chunks[i] = chunk{raw: make([]byte, plan.Batch*size), weights: make([]float64, plan.Batch), results: make([]float64, plan.Batch)}
	}
	return plan.Run(ctx, func(_ context.Context, lane, start, n int) error {
		c := &chunks[lane]
		*c = chunk{start: start, raw: c.raw[:n*size], weights: c.weights[:n], results: c.results[:n]}
		if _, err := src.ReadAt(c.raw, t.offset+int64(start*size)); err != nil {
			return fmt.Errorf("cannot read it: %w", err)
		}
		if t.layout.BigEndian {
			t.scalar().Swap(c.raw)
		}
		t.scalar().Decode(c.weights, c.raw)
		var largest uint64 // as integers, infinities and NaNs rank above all else
		for _, w := range c.weights {
			largest = max(largest, math.Float64bits(w)<<1>>1)
		}
		if c.largest = math.Float64frombits(largest); !(c.largest <= math.MaxFloat64) {
			return fault.Invalidf("it holds a NaN or an infinity; if it is a mask, leave it out with --exclude")
		}
		return work(c)
	}, func(lane, _ int) error { return finish(&chunks[lane]) })
}

// add writes weights + radius·noise, summed in float64 and rounded once.
func add[T dense.Float](ctx context.Context, workers int, t *tensor, src io.ReaderAt, dst io.Writer, noise []T, radius float64) error {
	var total tally
	err := eachChunk(ctx, workers, t, src, func(c *chunk) error {
		delta := noise[c.start:][:len(c.weights)]
		if t.layout.Fortran {
			delta = make([]T, len(delta))
			for k := range delta {
				delta[k] = noise[t.layout.RowMajorIndex(c.start+k)]
			}
		}
		for k, w := range c.weights {
			c.results[k] = w + radius*float64(delta[k])
		}
		t.scalar().Encode(c.raw, c.results)
		t.scalar().Decode(c.results, c.raw)
		if c.tally = measure(c.weights, c.results, delta, radius); math.IsNaN(c.errorSquares - c.errorSquares) {
			return fault.Invalidf("a perturbed weight overflows %s at radius %v", t.Type, t.Radius)
		}
		if t.layout.BigEndian {
			t.scalar().Swap(c.raw)
		}
		return nil
	}, func(c *chunk) error {
		total = tally{total.unchanged + c.unchanged, total.noiseSquares + c.noiseSquares, total.errorSquares + c.errorSquares}
		_, err := dst.Write(c.raw)
		return err
	})
	if err == nil {
		t.RoundedAway, t.RoundingError = total.unchanged/float64(t.len()), math.Sqrt(total.errorSquares/total.noiseSquares)
	}
	return err
}

func measure[T dense.Float](before, after []float64, delta []T, radius float64) (t tally) {
	unchanged := 0
	for k, w := range before {
		change, d := after[k]-w, float64(delta[k])
		if math.Float64bits(change)<<1 == 0 { // an integer test needs no branch
			unchanged++
		}
		off := change/radius - d
		t.noiseSquares, t.errorSquares = t.noiseSquares+d*d, t.errorSquares+off*off
	}
	t.unchanged = float64(unchanged)
	return t
}
