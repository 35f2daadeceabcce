// Package drawfile writes files of draws as csv, jsonl, npy, mat or a table, and reads those and more.
package drawfile

import (
	"fmt"
	"io"
	"strconv"

	"golang.org/x/sys/cpu"

	"github.com/ballsample/ballsample/internal/format/npy"
	"github.com/ballsample/ballsample/internal/num/dense"
)

// The formats.
const (
	CSV   = "csv"
	JSONL = "jsonl"
	NPY   = "npy"
	MAT   = "mat"
	Table = "table"
)

// Binary reports whether a format is unfit for a terminal.
func Binary(format string) bool { return format == NPY || format == MAT }

// A Layout describes a run of draws.
type Layout struct {
	Shape   []int // of one draw: a matrix's two sizes, or the number of singular values
	Count   int
	Stacked bool // the draws form an axis, even if there is just one
	Complex bool // each entry is two reals
	Factors bool // a draw is the U, σ and V of a matrix of that shape, for JSONL or MAT
	Workers int  // that format text; 0 means all cores
}

func (l Layout) parts() int {
	if l.Complex {
		return 2
	}
	return 1
}

// Reals returns the number of real numbers in a draw.
func (l Layout) Reals() int {
	rows, cols := l.sides()
	if l.Factors {
		return (l.parts()*(rows+cols) + 1) * min(rows, cols)
	}
	return rows * cols * l.parts()
}

func (l Layout) isMatrix() bool { return len(l.Shape) == 2 }

// sides takes a draw of singular values for one row.
func (l Layout) sides() (rows, cols int) {
	if l.isMatrix() {
		return l.Shape[0], l.Shape[1]
	}
	return 1, l.Shape[0]
}

// A Writer streams draws, whose real numbers are floats or decimal strings. It writes nothing before the first.
type Writer[T any] interface {
	// WriteDraws takes whole draws, each row by row, with a complex entry as two reals.
	// If the format [TakesPieces], it takes any number of entries.
	WriteDraws(draws []T) error
	// Shorten makes the file one of only so many draws, where the caller has cut it off. It returns what must
	// replace the file's first bytes. Finish is still to be called.
	Shorten(count int) (header []byte)
	// Finish completes the file.
	Finish() error
	// Close frees what the writer holds, whether or not it finished.
	Close()
}

// TakesPieces reports whether a format can be written before a whole draw is at hand.
func TakesPieces(format string) bool { return format != MAT && format != Table }

// NewWriter returns a writer for one of the formats, or an error if the draws will not fit it.
func NewWriter[S dense.Float](w io.Writer, format string, l Layout) (Writer[S], error) {
	switch format {
	case NPY:
		n := &npyWriter[S]{layout: l}
		n.w = &headedWriter{w, n.Shorten(l.Count)}
		return n, nil
	case MAT:
		if l.Factors {
			return newMATFactorsWriter[S](w, l)
		}
		return newMATWriter[S](w, l)
	case Table:
		return newTableWriter(w, l, roundedCells[S])
	}
	return newLineWriter(w, format, l, func(dst []byte, x S) []byte {
		return strconv.AppendFloat(dst, float64(x), 'g', -1, 8*dense.SizeOf[S]())
	}), nil
}

// NewDecimalWriter is NewWriter for numbers that are already in decimal, and a format that is not [Binary].
// In JSON they are strings, which no reader will round.
func NewDecimalWriter(w io.Writer, format string, l Layout) (Writer[string], error) {
	switch format {
	case Table:
		return newTableWriter(w, l, decimalCells)
	case JSONL:
		return newLineWriter(w, format, l, func(dst []byte, number string) []byte {
			return append(appendString(append(dst, '"'), number), '"') // which needs no escapes
		}), nil
	}
	return newTextWriter(w, format, l, appendString), nil
}

func newLineWriter[T any](w io.Writer, format string, l Layout, number func([]byte, T) []byte) Writer[T] {
	if l.Factors {
		return newJSONFactorsWriter(w, l, number)
	}
	return newTextWriter(w, format, l, number)
}

func appendString(dst []byte, text string) []byte { return append(dst, text...) }

// unframed completes a Writer whose format has nothing before the draws or after them.
type unframed struct{}

func (unframed) Shorten(int) []byte { return nil }
func (unframed) Finish() error      { return nil }
func (unframed) Close()             {}

func writeAll(w io.Writer, pieces ...[]byte) error {
	for _, piece := range pieces {
		if _, err := w.Write(piece); err != nil {
			return err
		}
	}
	return nil
}

// A headedWriter holds a file's header back until the first data comes.
type headedWriter struct {
	w      io.Writer
	header []byte
}

func (h *headedWriter) Write(data []byte) (int, error) {
	if header := h.header; header != nil {
		h.header = nil
		if _, err := h.w.Write(header); err != nil {
			return 0, err
		}
	}
	return h.w.Write(data)
}

type npyWriter[S dense.Float] struct {
	unframed
	w      io.Writer
	layout Layout
}

func (n *npyWriter[S]) WriteDraws(draws []S) error { return writeAll(n.w, dense.Recast[byte](draws)) }

// Shorten relies on the padding, which brings the header of any shape within the limits to 128 bytes.
func (n *npyWriter[S]) Shorten(count int) []byte {
	order, kind, shape := "<", "f", n.layout.Shape
	if cpu.IsBigEndian {
		order = ">"
	}
	if n.layout.Complex {
		kind = "c"
	}
	if n.layout.Stacked {
		shape = append([]int{count}, shape...)
	}
	return npy.AppendHeader(nil, fmt.Sprintf("%s%s%d", order, kind, n.layout.parts()*dense.SizeOf[S]()), shape)
}
