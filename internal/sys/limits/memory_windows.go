package limits

import (
	"math"
	"unsafe"

	"golang.org/x/sys/windows"
)

// memoryStatus is the Win32 MEMORYSTATUSEX structure.
type memoryStatus struct {
	length, _          uint32
	_, _               uint64 // physical memory
	_, availableCommit uint64
	_, _, _            uint64 // address space
}

// physicalMemory returns what the process may still commit.
func physicalMemory() float64 {
	status := memoryStatus{length: uint32(unsafe.Sizeof(memoryStatus{}))}
	query := windows.NewLazySystemDLL("kernel32.dll").NewProc("GlobalMemoryStatusEx")
	if ok, _, _ := query.Call(uintptr(unsafe.Pointer(&status))); ok == 0 {
		return math.Inf(1)
	}
	return float64(status.availableCommit)
}

func addressSpace() float64 { return math.Inf(1) }
