package helper

import (
	"fmt"
	"unsafe"

	"golang.org/x/sys/windows"
)

// An arena is a named mapping of the paging file. Those cannot grow, so each size has
// its own, which both sides open by name.
type arena struct {
	name    string
	mapping windows.Handle
	address uintptr
	size    int
}

const smallestArena = 1 << 20

func openArena(name string) (*arena, error) { return &arena{name: name}, nil }

// take returns the first size bytes, which are valid until the next call.
func (a *arena) take(size int) ([]byte, error) {
	if wanted := max(size, smallestArena); size > 0 && wanted != a.size {
		if a.size > 0 {
			// at worst they last until we exit
			_, _ = windows.UnmapViewOfFile(a.address), windows.CloseHandle(a.mapping)
		}
		a.size = 0
		name, err := windows.UTF16PtrFromString(fmt.Sprint(a.name, "-", wanted))
		if err == nil {
			a.mapping, err = windows.CreateFileMapping(windows.InvalidHandle, nil, windows.PAGE_READWRITE,
				uint32(wanted>>32), uint32(wanted), name)
		}
		if a.mapping != 0 { // the error may only say that the client made it first
			a.address, err = windows.MapViewOfFile(a.mapping, windows.FILE_MAP_WRITE, 0, 0, uintptr(wanted))
		}
		if err != nil {
			return nil, fmt.Errorf("cannot share %d bytes of memory: %w", size, err)
		}
		a.size = wanted
	}
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&a.address)), size), nil
}

func clientLives(pid int) bool {
	process, err := windows.OpenProcess(windows.SYNCHRONIZE, false, uint32(pid))
	if err != nil {
		return false
	}
	defer func() { _ = windows.CloseHandle(process) }()
	state, _ := windows.WaitForSingleObject(process, 0)
	return state == uint32(windows.WAIT_TIMEOUT)
}
