package drawfile

import (
	"io"
	"math"
	"strconv"

	"github.com/ballsample/ballsample/internal/dense"
)

// A TextWriter lays out entries as csv or jsonl.
type TextWriter struct {
	w          io.Writer
	buffer     []byte
	json       bool
	isComplex  bool
	rows, cols int
	row, col   int

	// What comes before a draw, between its rows, after it, and between draws.
	open, nextRow, end, gap string
	started                 bool
}

// NewTextWriter returns a writer for CSV or JSONL.
func NewTextWriter(w io.Writer, format string, l Layout) *TextWriter {
	t := &TextWriter{w: w, json: format == JSONL, isComplex: l.Complex, rows: 1, cols: l.Shape[len(l.Shape)-1], end: "\n"}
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

func (t *TextWriter) beginEntry() {
	switch {
	case t.col > 0:
		t.buffer = append(t.buffer, ',')
	case t.row > 0:
		t.buffer = append(t.buffer, t.nextRow...)
	case t.started:
		t.buffer = append(append(t.buffer, t.gap...), t.open...)
	default:
		t.buffer, t.started = append(t.buffer, t.open...), true
	}
}

func (t *TextWriter) endEntry() error {
	if t.col++; t.col == t.cols {
		if t.col, t.row = 0, t.row+1; t.row == t.rows {
			t.buffer, t.row = append(t.buffer, t.end...), 0
		}
	}
	if len(t.buffer) >= 1<<16 {
		return t.flush()
	}
	return nil
}

func (t *TextWriter) flush() error {
	_, err := t.w.Write(t.buffer)
	t.buffer = t.buffer[:0]
	return err
}

// WriteDecimals writes whole draws whose entries are already in decimal. In JSON they
// are strings, which no reader will round.
func (t *TextWriter) WriteDecimals(entries []string) error {
	for _, entry := range entries {
		t.beginEntry()
		if t.json {
			entry = `"` + entry + `"`
		}
		t.buffer = append(t.buffer, entry...)
		if err := t.endEntry(); err != nil {
			return err
		}
	}
	return t.flush()
}

// A floatWriter writes the shortest decimals that read back exactly. A complex entry
// is [re,im] in JSON, and re+imj in CSV, which NumPy, MATLAB and Octave all read.
type floatWriter[S dense.Float] struct{ *TextWriter }

func (f floatWriter[S]) WriteDraws(draws []S) error {
	t := f.TextWriter
	number := func(dst []byte, x S) []byte {
		return strconv.AppendFloat(dst, float64(x), 'g', -1, 8*dense.SizeOf[S]())
	}
	for ; len(draws) > 0; draws = draws[1:] {
		t.beginEntry()
		switch {
		case !t.isComplex:
			t.buffer = number(t.buffer, draws[0])
		case t.json:
			t.buffer = append(number(append(number(append(t.buffer, '['), draws[0]), ','), draws[1]), ']')
			draws = draws[1:]
		default:
			if t.buffer = number(t.buffer, draws[0]); !math.Signbit(float64(draws[1])) {
				t.buffer = append(t.buffer, '+')
			}
			t.buffer, draws = append(number(t.buffer, draws[1]), 'j'), draws[1:]
		}
		if err := t.endEntry(); err != nil {
			return err
		}
	}
	return t.flush()
}

func (floatWriter[S]) Finish() error { return nil }
func (floatWriter[S]) Close()        {}
