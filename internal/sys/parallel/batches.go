package parallel

import (
	"cmp"
	"context"

	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A Plan divides a run of draws into batches. A batch holds a lane, which is the caller's buffer for its result,
// until it has been emitted. It holds a seat, which is the caller's scratch space, only while it is being made.
type Plan struct {
	Count int // draws in all
	Batch int // draws per batch
	Lanes int // batches in flight
	Inner int // workers inside each draw

	spare int // of the lanes: so many only hold batches that are done, and wait for their turn
}

const (
	// batchNanos is long enough to hide the hand-over between lanes and short
	// enough for a batch to be written while it is still in cache.
	batchNanos = 2e6
	// laneBytes is the most memory a draw may need and still run beside others.
	laneBytes = 64 << 20
)

// NewPlan plans count draws, each taking roughly nanos on one core and bytes of
// memory. Small draws run side by side; a large one gets all the workers.
func NewPlan(count, workers int, nanos, bytes float64) Plan {
	p := Plan{Count: count, Batch: max(1, min(count, int(batchNanos/nanos))), Lanes: 1}
	if bytes <= laneBytes {
		p.Lanes = max(1, min(workers, p.batches()))
	}
	p.Inner = workers / p.Lanes
	return p
}

// Ahead adds spare lanes, so that the other cores go on while one slow draw holds up the output.
// Each spare lane holds one finished draw, of resultBytes, until its turn comes.
func (p Plan) Ahead(resultBytes float64) Plan {
	const mostForEach = 16 // lanes for a core: the slowest draws take about 16 times as long as the usual ones
	if p.Lanes > 1 && p.Batch == 1 {
		forEach := int(min(mostForEach, 1+laneBytes/mostForEach/resultBytes))
		p.spare = min(forEach*p.Lanes, p.batches()) - p.Lanes
		p.Lanes += p.spare
	}
	return p
}

// Seats returns how many batches are being made at one time.
func (p Plan) Seats() int { return p.Lanes - p.spare }

func (p Plan) batches() int { return (p.Count + p.Batch - 1) / p.Batch }

// Run calls produce for each batch, which covers draws start … start+size−1, and
// then emit on the same lane. The calls to emit come one at a time and in order,
// and overlap with the other lanes' work. Of several failures Run returns the
// earliest batch's, so the outcome does not depend on timing.
func (p Plan) Run(
	ctx context.Context, produce func(ctx context.Context, lane, start, size int) error,
	emit func(lane, size int) error,
) error {
	return p.run(ctx, func(ctx context.Context, _, lane, start, size int) (int, error) {
		if err := produce(ctx, lane, start, size); err != nil {
			return 0, err
		}
		return size, nil
	}, emit)
}

// run emits as many draws of a batch as produce says that it made, even if the next one failed.
func (p Plan) run(
	ctx context.Context, produce func(ctx context.Context, seat, lane, start, size int) (made int, err error),
	emit func(lane, size int) error,
) error {
	ctx, stop := context.WithCancelCause(progress.Scale(ctx, 1/float64(p.Count)))
	defer stop(nil)
	// Draws that come many to a batch are too short to report their own progress.
	drawCtx, perDraw := ctx, 0.0
	if p.Batch > 1 {
		drawCtx, perDraw = progress.Scale(ctx, 0), 1
	}
	lanes, seats := numbered(p.Lanes), numbered(p.Seats())
	turn := numbered(1)
	for start := 0; start < p.Count && ctx.Err() == nil; start += p.Batch {
		lane, seat, size := <-lanes, <-seats, min(p.Batch, p.Count-start)
		before, after := turn, make(chan int)
		turn = after
		go func() {
			defer close(after)
			made, err := 0, ctx.Err()
			if err == nil {
				made, err = produce(drawCtx, seat, lane, start, size)
			}
			seats <- seat
			<-before // the batch before this one has been emitted
			if made > 0 && ctx.Err() == nil {
				err = cmp.Or(emit(lane, made), err)
			}
			if err != nil {
				stop(err)
			}
			progress.Add(ctx, perDraw*float64(size))
			lanes <- lane
		}()
	}
	<-turn
	return context.Cause(ctx)
}

// numbered returns a channel that holds 0 … n−1, to be taken and put back.
func numbered(n int) chan int {
	free := make(chan int, n)
	for i := range n {
		free <- i
	}
	return free
}

// Stream is Run for draws of one length, numbered from first. Each lane fills its
// buffer, which holds exactly a batch, and emit gets every draw before the first failure, in
// order. No two calls of fill have the same seat at one time.
func Stream[T any](ctx context.Context, p Plan, first uint64, buffers [][]T,
	fill func(ctx context.Context, seat int, dst []T, draw uint64) error, emit func([]T) error,
) error {
	length := len(buffers[0]) / p.Batch
	return p.run(ctx, func(ctx context.Context, seat, lane, start, size int) (int, error) {
		for j := range size {
			if err := fill(ctx, seat, buffers[lane][j*length:][:length], first+uint64(start+j)); err != nil {
				return j, err
			}
		}
		return size, nil
	}, func(lane, size int) error { return emit(buffers[lane][:size*length]) })
}
