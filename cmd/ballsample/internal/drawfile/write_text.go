package drawfile

import (
	"context"
	"io"
	"math"
	"strconv"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// A TextWriter lays out entries as csv or jsonl. It takes them in pieces of any size, and
// formats a large piece on several workers.
type TextWriter struct {
	w          io.Writer
	json       bool
	isComplex  bool
	rows, cols int
	written    int      // entries
	buffers    [][]byte // one for each worker

	// What comes before a draw, between its rows, after it, and between draws.
	open, nextRow, end, gap string
}

// NewTextWriter returns a writer for CSV or JSONL.
func NewTextWriter(w io.Writer, format string, l Layout) *TextWriter {
	t := &TextWriter{
		w:         w,
		json:      format == JSONL,
		isComplex: l.Complex,
		rows:      1,
		cols:      l.Shape[len(l.Shape)-1],
		end:       "\n",
	}
	t.buffers = make([][]byte, parallel.Workers(l.Workers))
	if len(l.Shape) == 2 {
		t.rows = l.Shape[0]
	}
	switch {
	case t.json && len(l.Shape) == 2:
		t.open, t.nextRow, t.end = "[[", "],[", "]]\n"
	case t.json:
		t.open, t.end = "[", "]\n"
	case len(l.Shape) == 2:
		t.nextRow, t.gap = "\n", "\n"
	}
	return t
}

// write lays out count more entries, each as appendEntry gives it.
func (t *TextWriter) write(count int, appendEntry func(dst []byte, k int) []byte) error {
	const run = 4096 // entries formatted at a time
	plan := parallel.Plan{Count: count, Batch: run, Lanes: len(t.buffers)}
	// w notices a cancellation
	err := plan.Run(context.Background(), func(_ context.Context, lane, start, size int) error {
		text, at := t.buffers[lane][:0], t.written+start
		row, col := at/t.cols%t.rows, at%t.cols
		for k := start; k < start+size; k++ {
			switch {
			case col > 0:
				text = append(text, ',')
			case row > 0:
				text = append(text, t.nextRow...)
			case t.written+k > 0:
				text = append(append(text, t.gap...), t.open...)
			default:
				text = append(text, t.open...)
			}
			text, col = appendEntry(text, k), col+1
			if col < t.cols {
				continue
			}
			row, col = row+1, 0
			if row == t.rows {
				text, row = append(text, t.end...), 0
			}
		}
		t.buffers[lane] = text
		return nil
	}, func(lane, _ int) error { return writeAll(t.w, t.buffers[lane]) })
	t.written += count
	return err
}

// WriteDecimals writes entries that are already in decimal. In JSON they are strings,
// which no reader will round.
func (t *TextWriter) WriteDecimals(entries []string) error {
	return t.write(len(entries), func(dst []byte, k int) []byte {
		if t.json {
			return strconv.AppendQuote(dst, entries[k])
		}
		return append(dst, entries[k]...)
	})
}

// A floatWriter writes the shortest decimals that read back exactly. A complex entry
// is [re,im] in JSON, and re+imj in CSV, which NumPy, MATLAB and Octave all read.
type floatWriter[S dense.Float] struct{ *TextWriter }

func (f floatWriter[S]) WriteDraws(draws []S) error {
	number := func(dst []byte, x S) []byte { return strconv.AppendFloat(dst, float64(x), 'g', -1, 8*dense.SizeOf[S]()) }
	switch {
	case !f.isComplex:
		return f.write(len(draws), func(dst []byte, k int) []byte { return number(dst, draws[k]) })
	case f.json:
		return f.write(len(draws)/2, func(dst []byte, k int) []byte {
			return append(number(append(number(append(dst, '['), draws[2*k]), ','), draws[2*k+1]), ']')
		})
	}
	return f.write(len(draws)/2, func(dst []byte, k int) []byte {
		dst = number(dst, draws[2*k])
		if !math.Signbit(float64(draws[2*k+1])) {
			dst = append(dst, '+')
		}
		return append(number(dst, draws[2*k+1]), 'j')
	})
}

func (f floatWriter[S]) Write(raw []byte) (int, error) {
	return len(raw), f.WriteDraws(dense.Recast[S](raw))
}

func (floatWriter[S]) Finish() error { return nil }
func (floatWriter[S]) Close()        {}
