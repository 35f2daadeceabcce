// Command ballsample draws matrices exactly uniformly from the spectral-norm ball,
// studies that law, and perturbs model weights with it. Run ballsample --help, or
// see docs/cli.md.
package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/helper"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

const (
	exitFailed      = 1
	exitBadInput    = 2
	exitInterrupted = 130
)

// A verdict is the exit code of a check that ran to its end, and whose report says why it is not 0.
type verdict int

const (
	errRejected  verdict = 3
	errTooLittle verdict = 4
)

func (v verdict) Error() string { return fmt.Sprint("exit code ", int(v)) }

func main() {
	// A ballast is never touched, and so takes no real memory. Without it, a run of small draws has so small a
	// heap that it spends a third of its time in collecting garbage.
	ballast := make([]byte, 16<<20)
	// Near the limit of memory, collect garbage rather than grow.
	debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), int64(min(limits.Available(), 1<<62))))
	if len(os.Args) > 1 && os.Args[1] == helper.Argument {
		os.Exit(exitCode(helper.Serve(context.Background(), os.Args[2:], os.Stdin, os.Stdout), false))
	}
	signal.Ignore(syscall.SIGPIPE) // so that a closed pipe is an error, and cleans up as one
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	done := make(chan error, 1)
	go func() { done <- run(ctx, os.Args[1:]) }()

	var err error
	select {
	case err = <-done:
	case <-ctx.Done():
		// A job blocked on a pipe cannot notice. Its unfinished files remove themselves.
		select {
		case err = <-done:
		case <-time.After(1500 * time.Millisecond):
			err = ctx.Err()
		}
	}
	code := exitCode(err, ctx.Err() != nil)
	stop()
	runtime.KeepAlive(ballast)
	os.Exit(code)
}

// exitCode also prints the cause.
func exitCode(err error, interrupted bool) int {
	code := exitFailed
	v, isVerdict := errors.AsType[verdict](err)
	switch {
	case err == nil:
		return 0
	case interrupted:
		code, err = exitInterrupted, errors.New("interrupted")
	case isVerdict:
		return int(v)
	case closedPipe(err):
		return 0
	case errors.Is(err, fs.ErrInvalid):
		code = exitBadInput
	}
	tell(fault.MessageOf(err).Flags())
	return code
}

func closedPipe(err error) bool {
	const brokenPipe, noData = syscall.Errno(109), syscall.Errno(232) // Windows' two forms
	return errors.Is(err, syscall.EPIPE) ||
		runtime.GOOS == "windows" && (errors.Is(err, brokenPipe) || errors.Is(err, noData))
}
