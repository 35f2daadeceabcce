// Package drawfile writes files of draws as csv, jsonl, npy, mat or a table, and reads those and more.
package drawfile

import (
	"encoding/binary"
	"fmt"
	"io"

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
	Workers int  // that format text; 0 means all cores
}

func (l Layout) parts() int {
	if l.Complex {
		return 2
	}
	return 1
}

// A Writer streams draws. It writes nothing before the first of them.
// One that is also an io.Writer takes their raw bytes, in pieces of any number of entries.
type Writer[S dense.Float] interface {
	// WriteDraws takes whole draws, each row by row.
	WriteDraws(draws []S) error
	// Finish completes the file.
	Finish() error
	// Close frees what the writer holds, whether or not it finished.
	Close()
}

// NewWriter returns a writer for one of the formats, or an error if the draws will not fit it.
func NewWriter[S dense.Float](w io.Writer, format string, l Layout) (Writer[S], error) {
	switch format {
	case NPY:
		return newNPYWriter[S](w, l), nil
	case MAT:
		return newMATWriter[S](w, l)
	case Table:
		table, err := NewTableWriter(w, l)
		return roundedWriter[S]{table}, err
	default:
		return floatWriter[S]{NewTextWriter(w, format, l)}, nil
	}
}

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

type npyWriter[S dense.Float] struct{ headedWriter }

func newNPYWriter[S dense.Float](w io.Writer, l Layout) *npyWriter[S] {
	order, kind := "<", "f"
	if binary.NativeEndian.Uint16([]byte{0, 1}) == 1 {
		order = ">"
	}
	if l.Complex {
		kind = "c"
	}
	if l.Stacked {
		l.Shape = append([]int{l.Count}, l.Shape...)
	}
	return &npyWriter[S]{
		headedWriter{
			w, npy.AppendHeader(nil, fmt.Sprintf("%s%s%d", order, kind, l.parts()*dense.SizeOf[S]()), l.Shape),
		},
	}
}

func (n *npyWriter[S]) WriteDraws(draws []S) error { return writeAll(n, dense.Recast[byte](draws)) }

func (*npyWriter[S]) Finish() error { return nil }
func (*npyWriter[S]) Close()        {}
