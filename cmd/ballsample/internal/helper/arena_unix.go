//go:build unix

package helper

import (
	"fmt"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// An arena is a file with no name, inherited from the client. Either side grows it,
// and the client shrinks it.
type arena struct {
	fd     int
	mapped []byte
}

// smallestArena is the size below which the client never shrinks the file.
const smallestArena = 1 << 20

func openArena(handle string) (*arena, error) {
	fd, err := strconv.Atoi(handle)
	return &arena{fd: fd}, err
}

// take returns the first size bytes, which are valid until the next call.
func (a *arena) take(size int) (_ []byte, err error) {
	if size > smallestArena {
		var file unix.Stat_t
		err = unix.Fstat(a.fd, &file)
		if err == nil && file.Size < int64(size) {
			err = unix.Ftruncate(a.fd, int64(size))
		}
	}
	if err == nil && size > len(a.mapped) {
		if a.mapped != nil {
			_ = unix.Munmap(a.mapped) // at worst it keeps some addresses
		}
		a.mapped, err = unix.Mmap(a.fd, 0, max(size, smallestArena), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot share %d bytes of memory: %w", size, err)
	}
	return a.mapped[:size], nil
}

func clientLives(pid int) bool { return os.Getppid() == pid }
