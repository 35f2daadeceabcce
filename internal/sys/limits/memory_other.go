//go:build !linux && !darwin && !windows

package limits

// assumedMemory stands in where the system cannot be asked. It still stops
// requests that no machine could meet.
const assumedMemory = 1 << 40

func physicalMemory() float64 { return assumedMemory }
func addressSpace() float64   { return assumedMemory }
