package limits

import (
	"math"

	"golang.org/x/sys/unix"
)

// physicalMemory returns all the memory installed: macOS compresses and swaps
// other processes to make room.
func physicalMemory() float64 {
	bytes, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return math.Inf(1)
	}
	return float64(bytes)
}

func addressSpace() float64 { return math.Inf(1) }
