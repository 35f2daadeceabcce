package helper

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// linger waits for input without sleeping, for a short while.
func linger(in *os.File, while time.Duration) {
	fds := []unix.PollFd{{Fd: int32(in.Fd()), Events: unix.POLLIN}}
	for start := time.Now(); time.Since(start) < while; {
		if ready, _ := unix.Poll(fds, 0); ready != 0 {
			return
		}
		_, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) // the client may need this very core
	}
}
