package drawfile

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

const (
	tableWidth  = 80
	tableDigits = 4 // of a matrix's largest entry, or of each singular value
)

// A TableWriter lays out draws for reading, in aligned columns that fit a terminal.
type TableWriter struct {
	w          io.Writer
	layout     Layout
	rows, cols int
	draws      int // so far
}

// NewTableWriter refuses a draw that nobody could read.
func NewTableWriter(w io.Writer, l Layout) (*TableWriter, error) {
	const mostEntries = 1e6
	t := &TableWriter{w: w, layout: l, rows: 1, cols: l.Shape[len(l.Shape)-1]}
	if t.isMatrix() {
		t.rows = l.Shape[0]
	}
	if float64(t.rows)*float64(t.cols) > mostEntries {
		return nil, fault.Invalidf("a table is for reading, and takes at most a million entries in a draw: use csv or npy")
	}
	return t, nil
}

func (t *TableWriter) isMatrix() bool { return len(t.layout.Shape) == 2 }

// WriteDecimals takes the entries of whole draws, as they are to be shown.
func (t *TableWriter) WriteDecimals(entries []string) error {
	var text strings.Builder
	for cells := range slices.Chunk(entries, t.rows*t.cols) {
		t.layOut(&text, cells)
	}
	return writeAll(t.w, []byte(text.String()))
}

// layOut cuts a draw that is too wide into ranges of columns.
func (t *TableWriter) layOut(text *strings.Builder, cells []string) {
	width := len(slices.MaxFunc(cells, func(a, b string) int { return len(a) - len(b) }))
	format := "%*s"
	if !t.isMatrix() { // whose draws stand one above another, and so need one width
		width, format = max(width, len("1.000e-10")), "%-*s"
	}
	inLine := max(1, (tableWidth+1)/(width+1))
	if t.draws++; t.draws > 1 && (t.isMatrix() || t.cols > inLine) {
		text.WriteByte('\n')
	}
	for first := 0; first < t.cols; first += inLine {
		end := min(first+inLine, t.cols)
		if t.isMatrix() && t.cols > inLine {
			fmt.Fprintf(text, "columns %d to %d\n", first+1, end)
		}
		for row := range slices.Chunk(cells, t.cols) {
			var padded []string
			for _, cell := range row[first:end] {
				padded = append(padded, fmt.Sprintf(format, width, cell))
			}
			text.WriteString(strings.TrimRight(strings.Join(padded, " "), " ") + "\n")
		}
	}
}

// A roundedWriter rounds floats for a table.
type roundedWriter[S dense.Float] struct{ *TableWriter }

func (r roundedWriter[S]) WriteDraws(draws []S) error {
	var cells []string
	for draw := range slices.Chunk(draws, r.rows*r.cols*r.layout.parts()) {
		format := r.formatFor(float64(max(slices.Max(draw), -slices.Min(draw))))
		for entry := range slices.Chunk(draw, r.layout.parts()) {
			cells = append(cells, cellOf(entry, format))
		}
	}
	return r.WriteDecimals(cells)
}

// cellOf takes an entry's one or two parts. Only a true zero looks like one, so that a small block still shows.
func cellOf[S dense.Float](entry []S, format string) string {
	if slices.Max(entry) == 0 && slices.Min(entry) == 0 {
		return "0"
	}
	write := func(format string) string {
		cell := strings.TrimSuffix(fmt.Sprintf("%"+format, entry[0]), ".")
		if len(entry) == 2 {
			cell += fmt.Sprintf("%+"+format+"j", entry[1])
		}
		return cell
	}
	if cell := write(format); strings.ContainsAny(cell, "123456789") {
		return cell
	}
	return write(".0e")
}

// formatFor gives all the entries of a matrix the same decimal places, unless they are very large or small.
func (r roundedWriter[S]) formatFor(largest float64) string {
	switch {
	case !r.isMatrix():
		return fmt.Sprintf("#.%dg", tableDigits)
	case largest < 1e-3 || largest >= 1e4:
		return fmt.Sprintf(".%de", tableDigits-1)
	}
	return fmt.Sprintf(".%df", tableDigits-1-int(math.Floor(math.Log10(largest))))
}

func (roundedWriter[S]) Finish() error { return nil }
func (roundedWriter[S]) Close()        {}
