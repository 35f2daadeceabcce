package limits

import (
	"fmt"
	"runtime"
	"runtime/metrics"
	"sync/atomic"

	"github.com/ballsample/ballsample/internal/base/job/fault"
)

// uncheckedBytes is a need too small to be worth asking the system about.
const uncheckedBytes = 32 << 20

// earmarked is the process's one exception to having no mutable state: memory belongs to all of it.
var earmarked atomic.Int64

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

// Available estimates how many more bytes the process can allocate.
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
