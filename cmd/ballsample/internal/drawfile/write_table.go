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

// A tableWriter lays out draws for reading, in aligned columns that fit a terminal.
type tableWriter[T any] struct {
	unframed
	w      io.Writer
	layout Layout
	cells  func(l Layout, draw []T) []string
	draws  int // so far
}

// newTableWriter refuses a draw that nobody could read.
func newTableWriter[T any](w io.Writer, l Layout, cells func(Layout, []T) []string) (Writer[T], error) {
	const mostEntries = 1e6
	if rows, cols := l.sides(); float64(rows)*float64(cols) > mostEntries {
		return nil, fault.Invalidf("a table is for reading, and takes at most a million entries in a draw: use csv or npy")
	}
	return &tableWriter[T]{w: w, layout: l, cells: cells}, nil
}

func (t *tableWriter[T]) WriteDraws(draws []T) error {
	var text strings.Builder
	for draw := range slices.Chunk(draws, t.layout.Reals()) {
		t.layOut(&text, t.cells(t.layout, draw))
	}
	return writeAll(t.w, []byte(text.String()))
}

// layOut cuts a draw that is too wide into ranges of columns.
func (t *tableWriter[T]) layOut(text *strings.Builder, cells []string) {
	width := len(slices.MaxFunc(cells, func(a, b string) int { return len(a) - len(b) }))
	_, cols := t.layout.sides()
	format := "%*s"
	if !t.layout.isMatrix() { // whose draws stand one above another, and so need one width
		width, format = max(width, len("1.000e-10")), "%-*s"
	}
	inLine := max(1, (tableWidth+1)/(width+1))
	if t.draws++; t.draws > 1 && (t.layout.isMatrix() || cols > inLine) {
		text.WriteByte('\n')
	}
	for first := 0; first < cols; first += inLine {
		end := min(first+inLine, cols)
		if t.layout.isMatrix() && cols > inLine {
			fmt.Fprintf(text, "columns %d to %d\n", first+1, end)
		}
		for row := range slices.Chunk(cells, cols) {
			var padded []string
			for _, cell := range row[first:end] {
				padded = append(padded, fmt.Sprintf(format, width, cell))
			}
			text.WriteString(strings.TrimRight(strings.Join(padded, " "), " ") + "\n")
		}
	}
}

func decimalCells(l Layout, draw []string) (cells []string) {
	if !l.Complex {
		return draw
	}
	for entry := range slices.Chunk(draw, 2) {
		cells = append(cells, string(appendComplex(nil, entry[0], entry[1], appendString)))
	}
	return cells
}

func roundedCells[S dense.Float](l Layout, draw []S) (cells []string) {
	format := formatFor(l, float64(max(slices.Max(draw), -slices.Min(draw))))
	for entry := range slices.Chunk(draw, l.parts()) {
		cells = append(cells, cellOf(entry, format))
	}
	return cells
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
func formatFor(l Layout, largest float64) string {
	switch {
	case !l.isMatrix():
		return fmt.Sprintf("#.%dg", tableDigits)
	case largest < 1e-3 || largest >= 1e4:
		return fmt.Sprintf(".%de", tableDigits-1)
	}
	return fmt.Sprintf(".%df", tableDigits-1-int(math.Floor(math.Log10(largest))))
}
