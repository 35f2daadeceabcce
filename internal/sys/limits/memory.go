package limits

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"runtime/metrics"
	"sync/atomic"
	"time"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// uncheckedBytes is a need too small to be worth asking the system about.
const uncheckedBytes = 32 << 20

// These are the process's one exception to having no mutable state: memory belongs to all of it.
var (
	earmarked atomic.Int64
	reserved  atomic.Int64 // by the calls of WithMemory that are running
)

// Earmark tells [Memory] of bytes that the process has mapped and is yet to write to, and that the
// system therefore still counts as free. It replaces the last such figure.
func Earmark(bytes float64) { earmarked.Store(int64(bytes)) }

// Memory refuses a job that needs more new memory than the process can get.
// Go cannot recover from a failed allocation, so callers ask first.
func Memory(bytes float64) error {
	if bytes <= uncheckedBytes {
		return nil
	}
	bytes += float64(earmarked.Load())
	if bytes <= Available() {
		return nil
	}
	runtime.GC() // garbage counts as used until it is collected
	if free := Available(); bytes > free {
		return fault.Invalidf("this needs about %s of memory, and %s is available",
			formatBytes(bytes), formatBytes(free))
	}
	return nil
}

type reservationKey struct{}

// WithMemory is [Memory] for work that may run beside other such work, whose allocations are yet to show.
// If there is room for it only without the others, it waits for them. A call within do replaces this one.
func WithMemory(ctx context.Context, bytes float64, do func(ctx context.Context) error) error {
	outer, _ := ctx.Value(reservationKey{}).(float64)
	if bytes <= max(uncheckedBytes, outer) {
		return do(ctx)
	}
	// It gives up what it has while it waits, or two calls could wait for each other.
	reserved.Add(-int64(outer))
	defer reserved.Add(int64(outer))
	share := int64(min(bytes, math.MaxInt64/2))
	for !tryToReserve(share) {
		const pause = 10 * time.Millisecond
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
	defer reserved.Add(-share)
	if err := Memory(bytes); err != nil {
		return err
	}
	return do(context.WithValue(ctx, reservationKey{}, bytes))
}

// tryToReserve succeeds if there is room beside the other reservations, or if there are none to wait for.
func tryToReserve(bytes int64) bool {
	others := reserved.Load()
	if others > 0 && float64(others+bytes+earmarked.Load()) > Available() {
		return false
	}
	return reserved.CompareAndSwap(others, others+bytes)
}

// Available estimates how many more bytes the process can allocate. The probes behind it are our own, since the
// libraries give a container's limit but not how much of it other processes have taken.
func Available() float64 {
	idle := []metrics.Sample{{Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(idle)
	free := float64(idle[0].Value.Uint64())
	released := float64(idle[1].Value.Uint64())
	// Idle heap keeps its addresses, but in pieces that a large block may not fit.
	return max(0, min(physicalMemory()+free, max(addressSpace(), (free+released)/2)))
}

func formatBytes(bytes float64) string {
	units := []string{"MB", "GB", "TB", "PB"}
	value, unit := bytes/1e6, 0
	for ; value >= 999.5 && unit < len(units)-1; unit++ {
		value /= 1000
	}
	return fmt.Sprintf("%.3g %s", value, units[unit])
}
