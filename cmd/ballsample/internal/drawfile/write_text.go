package drawfile

import (
	"context"
	"io"
	"slices"

	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// A textWriter lays out entries as csv or jsonl, and formats a large piece on several workers.
// A complex entry is [re,im] in JSON, and re+imj in CSV, which NumPy, MATLAB and Octave all read.
type textWriter[T any] struct {
	unframed
	w       io.Writer
	json    bool
	layout  Layout
	number  func(dst []byte, x T) []byte
	written int      // entries
	buffers [][]byte // one for each worker

	// What comes before a draw, between its rows, after it, and between draws.
	open, nextRow, end, gap string
}

func newTextWriter[T any](w io.Writer, format string, l Layout, number func([]byte, T) []byte) Writer[T] {
	t := &textWriter[T]{w: w, json: format == JSONL, layout: l, number: number, end: "\n"}
	t.buffers = make([][]byte, parallel.Workers(l.Workers))
	switch {
	case t.json && l.isMatrix():
		t.open, t.nextRow, t.end = "[[", "],[", "]]\n"
	case t.json:
		t.open, t.end = "[", "]\n"
	case l.isMatrix():
		t.nextRow, t.gap = "\n", "\n"
	}
	return t
}

func (t *textWriter[T]) WriteDraws(draws []T) error {
	rows, line := t.layout.sides()
	if t.json {
		line *= rows
	}
	batch := 4096 // entries, in whole lines if those are short enough
	if line < batch {
		batch -= batch % line
	}
	plan := parallel.Plan{Count: len(draws) / t.layout.parts(), Batch: batch, Lanes: len(t.buffers)}
	// It is for w to notice a cancellation, at the end of a line.
	err := plan.Run(context.Background(), func(_ context.Context, lane, start, size int) error {
		t.buffers[lane] = t.appendEntries(t.buffers[lane][:0], draws, start, start+size)
		return nil
	}, func(lane, _ int) error { return writeAll(t.w, t.buffers[lane]) })
	t.written += plan.Count
	return err
}

// appendEntries appends entries start … end−1, each with the punctuation that follows it.
func (t *textWriter[T]) appendEntries(text []byte, draws []T, start, end int) []byte {
	rows, cols := t.layout.sides()
	row, col := (t.written+start)/cols%rows, (t.written+start)%cols
	for k := start; k < end; k++ {
		if row == 0 && col == 0 {
			if t.written+k > 0 {
				text = append(text, t.gap...)
			}
			text = append(text, t.open...)
		}
		text = t.appendEntry(text, draws, k)
		switch {
		case col+1 < cols:
			text, col = append(text, ','), col+1
		case row+1 < rows:
			text, row, col = append(text, t.nextRow...), row+1, 0
		default:
			text, row, col = append(text, t.end...), 0, 0
		}
	}
	return text
}

func (t *textWriter[T]) appendEntry(text []byte, draws []T, k int) []byte {
	switch {
	case !t.layout.Complex:
		return t.number(text, draws[k])
	case t.json:
		text = t.number(append(text, '['), draws[2*k])
		text = t.number(append(text, ','), draws[2*k+1])
		return append(text, ']')
	}
	return appendComplex(text, draws[2*k], draws[2*k+1], t.number)
}

func appendComplex[T any](text []byte, re, im T, number func([]byte, T) []byte) []byte {
	text = number(text, re)
	sign := len(text)
	text = number(text, im)
	if text[sign] != '-' {
		text = slices.Insert(text, sign, '+')
	}
	return append(text, 'j')
}
