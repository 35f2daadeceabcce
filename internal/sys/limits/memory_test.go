package limits

import (
	"context"
	"errors"
	"io/fs"
	"math"
	"testing"
	"time"
)

func TestWorkWaitsForTheMemoryThatOtherWorkHasReserved(t *testing.T) {
	most := 0.7 * Available()
	if math.IsInf(most, 1) {
		t.Skip("this system does not say how much memory is free")
	}
	nothing := func(context.Context) error { return nil }
	err := WithMemory(t.Context(), most, func(ctx context.Context) error {
		beside, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		if err := WithMemory(beside, most, nothing); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("a second reservation gave %v", err)
		}
		if err := WithMemory(ctx, 2*most, nothing); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("a reservation that could never fit gave %v", err)
		}
		return WithMemory(ctx, 1.01*most, nothing) // which must not wait for the one around it
	})
	if err != nil || reserved.Load() != 0 {
		t.Errorf("%d bytes are still reserved: %v", reserved.Load(), err)
	}
}
