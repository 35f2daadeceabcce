package parallel

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/ballsample/ballsample/internal/sys/progress"
)

func TestRunEmitsInOrderAndReportsTheEarliestFailure(t *testing.T) {
	plan := Plan{Count: 1000, Batch: 7, Lanes: 5}
	starts, emitted := make([]int, plan.Lanes), 0
	err := plan.Run(t.Context(), func(_ context.Context, lane, start, _ int) error {
		starts[lane] = start
		if start >= 700 {
			return fmt.Errorf("at %d", start)
		}
		return nil
	}, func(lane, size int) error {
		if starts[lane] != emitted {
			t.Errorf("emitted %d after %d draws", starts[lane], emitted)
		}
		emitted += size
		return nil
	})
	if emitted != 700 || err == nil || err.Error() != "at 700" {
		t.Errorf("%d draws emitted, error %v", emitted, err)
	}
}

func TestRunCountsEachDrawOnce(t *testing.T) {
	for _, batch := range []int{1, 4} {
		var meter progress.Meter
		ctx := progress.Scale(progress.With(t.Context(), &meter), 0.5)
		err := Plan{Count: 10, Batch: batch, Lanes: 2}.Run(ctx, func(ctx context.Context, _, _, size int) error {
			progress.Add(ctx, float64(size))
			return nil
		}, func(int, int) error { return nil })
		if err != nil || math.Abs(meter.Done()-0.5) > 1e-12 {
			t.Errorf("batches of %d: progress %v, error %v", batch, meter.Done(), err)
		}
	}
}

func TestTryStopsAtAFailure(t *testing.T) {
	failure, ran := errors.New("failure"), 0
	err := Try(t.Context(), 1, 100, func(_ context.Context, _, task int) error {
		ran++
		if task == 3 {
			return failure
		}
		return nil
	})
	if !errors.Is(err, failure) || ran != 4 {
		t.Errorf("%d tasks ran, error %v", ran, err)
	}
}
