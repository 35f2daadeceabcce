// Package parallel spreads numbered tasks over goroutines.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Workers resolves a requested worker count: zero means all cores, and more
// than that would only cost memory.
func Workers(requested int) int {
	cores := runtime.GOMAXPROCS(0)
	if requested <= 0 {
		return cores
	}
	return min(requested, cores)
}

// For calls do for tasks 0 … n−1, handing them out in order to at most workers
// goroutines. The worker argument, below workers, indexes per-goroutine scratch
// space. No task starts after ctx is done.
func For(ctx context.Context, workers, n int, do func(worker, task int)) error {
	var next atomic.Int64
	run := func(worker int) {
		for ctx.Err() == nil {
			task := int(next.Add(1)) - 1
			if task >= n {
				return
			}
			do(worker, task)
		}
	}
	var wg sync.WaitGroup
	for worker := 1; worker < min(workers, n); worker++ {
		wg.Go(func() { run(worker) })
	}
	run(0)
	wg.Wait()
	return ctx.Err()
}

// Try is For with tasks that can fail. The first failure stops the rest.
func Try(ctx context.Context, workers, n int, do func(ctx context.Context, worker, task int) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	err := For(ctx, workers, n, func(worker, task int) {
		if err := do(ctx, worker, task); err != nil {
			cancel(err)
		}
	})
	if err != nil {
		return context.Cause(ctx)
	}
	return nil
}
