package ball

import (
	"cmp"
	"context"
	"io"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// Stream makes draws first … first+count−1 on all workers and passes them to emit in
// order, some whole matrices at a time, each row by row. Memory does not grow with
// count. The slice is valid only during the call. Calls never overlap, but may come
// from different goroutines. An error from emit stops the stream and is returned.
func Stream[E Element](ctx context.Context, s *Sampler, first uint64, count int, emit func(draws []E) error) error {
	return stream(ctx, s, first, count, emit, false)
}

// Write writes the entries that Stream would give to w, as raw bytes in this machine's
// byte order. It begins to write a large matrix before all of it is computed, and never
// holds the whole of a tall real one by Direct.
func Write[E Element](ctx context.Context, s *Sampler, first uint64, count int, w io.Writer) error {
	return stream(ctx, s, first, count, func(entries []E) error {
		_, err := w.Write(dense.Recast[byte](entries))
		return err
	}, true)
}

// pipedBytes is the size from which a matrix is worth writing in pieces.
const pipedBytes = 32 << 20

func stream[E Element](
	ctx context.Context, s *Sampler, first uint64, count int, emit func([]E) error, inPieces bool,
) error {
	probe, err := newLane[E](s, s.config.Workers)
	if err := cmp.Or(err, limits.Draws(first, count)); err != nil {
		return err
	}
	bytes := matrixBytes[E](s)
	plan := parallel.NewPlan(count, s.config.Workers, probe.Nanos, bytes+probe.Bytes)
	if inPieces && bytes >= pipedBytes && plan.Lanes == 1 && probe.pipe != nil {
		ctx = progress.Scale(ctx, 1/float64(count))
		err = limits.Memory(probe.pipeBytes)
		for j := 0; j < count && err == nil; j++ {
			err = probe.pipe(ctx, first+uint64(j), emit)
		}
		return err
	}
	if err := limits.Memory(float64(plan.Lanes) * (float64(plan.Batch)*bytes + probe.Bytes)); err != nil {
		return err
	}
	lanes, buffers := make([]*lane[E], plan.Lanes), make([][]E, plan.Lanes)
	for i := range lanes {
		if lanes[i], err = newLane[E](s, plan.Inner); err != nil {
			return err
		}
		buffers[i] = dense.Alloc[E](plan.Batch * s.config.Rows * s.config.Cols)
	}
	return parallel.Stream(ctx, plan, first, buffers, func(ctx context.Context, lane int, dst []E, draw uint64) error {
		return lanes[lane].fill(ctx, dst, draw)
	}, emit)
}
