package parallel

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"testing"
	"time"
)

func TestRunGoesOnBehindASlowDraw(t *testing.T) {
	const count = 20
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	plan := NewPlan(count, 2, 1e9, 1).Ahead(8)
	buffers := make([][]uint64, plan.Lanes)
	for lane := range buffers {
		buffers[lane] = make([]uint64, 1)
	}
	var taken [2]atomic.Bool
	var got []uint64
	lastIsDone := make(chan struct{})
	err := Stream(ctx, plan, 0, buffers, func(ctx context.Context, seat int, dst []uint64, draw uint64) error {
		if taken[seat].Swap(true) {
			t.Errorf("two draws have seat %d", seat)
		}
		defer taken[seat].Store(false)
		switch dst[0] = draw; draw {
		case 0:
			select {
			case <-lastIsDone:
			case <-ctx.Done():
			}
		case count - 1:
			close(lastIsDone)
		}
		return nil
	}, func(batch []uint64) error {
		got = append(got, batch...)
		return nil
	})
	if err != nil || len(got) != count || !slices.IsSorted(got) {
		t.Errorf("got %v, %v", got, err)
	}
	if large := NewPlan(count, 2, 1e9, 1).Ahead(laneBytes); large.Lanes != 2 {
		t.Errorf("large results wait in %d lanes", large.Lanes)
	}
}

func TestStreamEmitsEveryDrawBeforeAFailure(t *testing.T) {
	failure, emitted := errors.New("failure"), 0
	buffers := [][]byte{make([]byte, 7), make([]byte, 7)}
	err := Stream(t.Context(), Plan{Count: 100, Batch: 7, Lanes: 2}, 0, buffers,
		func(_ context.Context, _ int, _ []byte, draw uint64) error {
			if draw >= 17 {
				return failure
			}
			return nil
		}, func(batch []byte) error {
			emitted += len(batch)
			return nil
		})
	if emitted != 17 || !errors.Is(err, failure) {
		t.Errorf("%d draws emitted, error %v", emitted, err)
	}
}
