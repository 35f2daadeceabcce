package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/plots"
)

// A report is a result in each of its three formats, and as a figure.
type report struct {
	json   any
	csv    [][]string
	table  func(w io.Writer)
	panels func() []plots.Panel // nil if the command has no --plot
}

func (s *session) writeReport(r report) error {
	if s.plotFile != nil {
		if err := plots.Write(s.plotFile, s.plotFormat, r.panels()...); err != nil {
			return err
		}
	}
	var b bytes.Buffer
	var err error
	switch s.format {
	case "json":
		encoder := json.NewEncoder(&b)
		encoder.SetIndent("", "  ")
		err = encoder.Encode(r.json)
	case "csv":
		err = csv.NewWriter(&b).WriteAll(r.csv)
	default:
		var table strings.Builder
		r.table(&table)
		b.WriteString(wrapProse(table.String(), s.width))
	}
	if err == nil {
		_, err = s.Write(b.Bytes())
	}
	return err
}

// align writes rows as aligned columns.
func align(w io.Writer, rows [][]string) {
	var b strings.Builder
	columns := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		printf(columns, "%s\n", strings.Join(row, "\t"))
	}
	_ = columns.Flush() // into a buffer
	for line := range strings.Lines(b.String()) {
		printf(w, "%s\n", strings.TrimRight(line, " \n"))
	}
}

// full keeps every digit, for CSV.
func full(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }

// brief keeps a few, for tables.
func brief(x float64) string { return strconv.FormatFloat(x, 'g', 4, 64) }

// fieldPrefix returns the word that stands before the size of a complex matrix.
func fieldPrefix(isComplex bool) string {
	if isComplex {
		return "complex "
	}
	return ""
}
