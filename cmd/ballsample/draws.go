package main

import (
	"context"
	"fmt"
	"io"
	"sync"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile"
)

// A drawRun is a run of draws to write, whose real numbers have the type T.
type drawRun[T any] struct {
	layout drawfile.Layout
	// produce passes the draws to emit, in order.
	produce func(ctx context.Context, emit func([]T) error) error
	// keep is for draws that are slow to make. They come whole, and if the run stops early, those that
	// are finished stay in FILE.unfinished.
	keep bool
}

// writeDraws opens the output, whose format is settled, and fills it.
func writeDraws[T any](
	s *session, run drawRun[T], newWriter func(io.Writer, string, drawfile.Layout) (drawfile.Writer[T], error),
) error {
	w, err := newWriter(s, s.format, run.layout)
	if err != nil {
		return err
	}
	defer w.Close()
	if err := s.open(); err != nil {
		return err
	}
	if run.keep && s.out.Replaces() {
		return (&keeper[T]{drawRun: run, s: s, w: w}).write()
	}
	if err := run.produce(s.ctx, w.WriteDraws); err != nil {
		return err
	}
	return w.Finish()
}

// A keeper writes a run so that it can end at any moment with a valid file of the draws so far.
type keeper[T any] struct {
	drawRun[T]
	s *session
	w drawfile.Writer[T]

	mu    sync.Mutex
	count int   // of the draws that are in the file, whole
	size  int64 // of the file, up to the last of those
	ended bool
}

func (k *keeper[T]) write() error {
	k.s.out.Detach()
	// A draw may be slow to notice a signal, and the process does not wait long for it.
	defer context.AfterFunc(k.s.ctx, k.keepFinished)()
	err := k.produce(k.s.ctx, k.emit)
	if k.count == k.layout.Count { // even if a signal came after the last draw
		return k.w.Finish()
	}
	k.keepFinished()
	return err
}

func (k *keeper[T]) emit(draws []T) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.ended {
		return context.Canceled
	}
	if err := k.w.WriteDraws(draws); err != nil {
		return err
	}
	k.count, k.size = k.count+len(draws)/k.layout.Reals(), k.s.out.Size()
	return nil
}

// keepFinished ends a run that is incomplete, and says how to get the rest, even under --quiet.
func (k *keeper[T]) keepFinished() {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.ended || k.count == k.layout.Count {
		return
	}
	k.ended = true
	if k.count == 0 {
		k.s.out.Discard()
		return
	}
	name, err := k.saveUnfinished()
	if err != nil {
		k.s.say(fmt.Sprint("the finished draws could not be kept: ", err))
		return
	}
	k.s.say(fmt.Sprintf("%s holds %d of the %d draws; for the rest, %s", name, k.count, k.layout.Count, k.advice()))
}

func (k *keeper[T]) saveUnfinished() (name string, err error) {
	if err := k.s.out.Amend(k.w.Shorten(k.count), k.size); err != nil {
		return "", err
	}
	if err := k.w.Finish(); err != nil {
		return "", err
	}
	return k.s.out.CommitBeside(".unfinished")
}

func (k *keeper[T]) advice() string {
	if len(k.s.draws.Uniforms.Numbers) > 0 {
		rows := fmt.Sprintf("give the uniforms from row %d on", k.count+1)
		if len(k.layout.Shape) == 2 { // the rows are numbered afresh, so this seed would repeat its U and V
			rows += ", with another seed"
		}
		return rows
	}
	rest := fmt.Sprintf("--first %d --count %d", k.s.draws.First+uint64(k.count), k.layout.Count-k.count)
	if k.s.seed != nil { // there is none if every value is given
		rest = fmt.Sprintf("--seed %d %s", *k.s.seed, rest)
	}
	return "change the flags to " + rest
}
