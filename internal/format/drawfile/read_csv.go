package drawfile

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/internal/job/fault"
)

const maxHeaderLines = 100

// A csvReader reads tables of numbers as spreadsheets, NumPy, pandas, R and Octave
// write them. The first row of numbers settles the delimiter.
type csvReader struct {
	*collector
	delimiter rune // 0 until settled; ' ' stands for any white space
	labelled  bool // the header shows that the first column holds row labels
	// numbered is a first row of 0, 1, 2, … or 1, 2, 3, …: a header if fractions follow.
	numbered []string
	// splitDecimals is whether some row looked like 0,25 cut at its decimal comma.
	splitDecimals bool
	fields        []string
}

func (r *csvReader) addLine(line string) error {
	if strings.Trim(line, ",;|\t \"") == "" {
		return r.endMatrix()
	}
	if r.delimiter == 0 {
		return r.addOpeningLine(line)
	}
	fields := r.split(line, r.delimiter)
	if r.labelled {
		fields = fields[1:]
	}
	if r.delimiter == ',' && !r.fractions && len(fields)%2 == 0 && splitDecimal.MatchString(line) {
		r.splitDecimals = true
	}
	if r.numbered != nil && slices.ContainsFunc(fields, isFraction) {
		r.numbered = nil
		r.HeaderLines++
	}
	if err := r.addNumbered(); err != nil {
		return err
	}
	return r.addRow(fields)
}

// addNumbered takes a row that might have been a header as data after all.
func (r *csvReader) addNumbered() error {
	row := r.numbered
	if r.numbered = nil; row == nil {
		return nil
	}
	return r.addRow(row)
}

// addOpeningLine takes a title, a header or the first row of numbers.
func (r *csvReader) addOpeningLine(line string) error {
	delimiter := guessDelimiter(line)
	fields := r.split(line, delimiter)
	unlabelled := len(fields) > 1 && fields[0] == ""
	switch {
	case isTitle(fields), unlabelled && isNumbering(fields[1:]):
		if r.HeaderLines++; r.HeaderLines > maxHeaderLines {
			return fault.Invalidf("no row of numbers in the first %d lines", maxHeaderLines)
		}
		r.labelled = unlabelled
		return nil
	case r.labelled && len(fields) == 1:
		r.labelled = false
	case isNumbering(fields) && !r.labelled && r.numbered == nil:
		r.numbered = slices.Clone(fields)
		return nil
	}
	r.delimiter = delimiter
	return r.addLine(line)
}

func (r *csvReader) finish() error {
	if err := r.addNumbered(); err != nil {
		return err
	}
	if r.splitDecimals && !r.fractions {
		return fault.Invalidf("the commas are ambiguous: they could be decimal commas or separate whole numbers; use decimal points, or end each entry with a semicolon")
	}
	if r.firstColumnCounts() {
		return fault.Invalidf("the first column counts the rows: remove it, or leave its header empty")
	}
	return r.endMatrix()
}

// firstColumnCounts reports row numbers that no header marked as such.
func (r *csvReader) firstColumnCounts() bool {
	const evidence = 3
	if !r.fractions || r.Cols < 2 || len(r.Data) < evidence*r.Cols {
		return false
	}
	first := r.Data[0]
	return (first == 0 || first == 1) && r.Data[r.Cols] == first+1 && r.Data[2*r.Cols] == first+2
}

var (
	splitDecimal  = regexp.MustCompile(`^[-+]?\d+,\d\d`)
	spacedDecimal = regexp.MustCompile(`^[^.]*\d +[-+]?\d+,\d[^.]*$`) // 0,25 0,5
	quoted        = regexp.MustCompile(`"[^"]*"`)
)

func guessDelimiter(line string) rune {
	line = quoted.ReplaceAllString(line, "0")
	for _, delimiter := range ";\t|" {
		if strings.ContainsRune(line, delimiter) {
			return delimiter
		}
	}
	if strings.Contains(line, ",") && !spacedDecimal.MatchString(line) {
		return ','
	}
	return ' '
}

// split returns a line's fields, bare of quotes and spaces, without empty ones at the
// end. They are valid until the next call.
func (r *csvReader) split(line string, delimiter rune) []string {
	r.fields = r.fields[:0]
	start, inQuotes := 0, false
	add := func(field string) {
		if field = strings.TrimSpace(strings.Trim(strings.TrimSpace(field), `"'`)); field != "" || delimiter != ' ' {
			r.fields = append(r.fields, field)
		}
	}
	for i := range len(line) {
		if c := rune(line[i]); c == '"' {
			inQuotes = !inQuotes
		} else if !inQuotes && (c == delimiter || delimiter == ' ' && c == '\t') {
			add(line[start:i])
			start = i + 1
		}
	}
	add(line[start:])
	for len(r.fields) > 1 && r.fields[len(r.fields)-1] == "" {
		r.fields = r.fields[:len(r.fields)-1]
	}
	if len(r.fields) == 0 {
		return []string{""}
	}
	return r.fields
}

// isTitle tells words from a damaged row of data, which must not be skipped in silence.
func isTitle(fields []string) bool {
	words, fractions := 0, 0
	for _, field := range fields {
		if _, err := parseNumber(field); errors.Is(err, errNotNumber) && !damagedNumber.MatchString(field) {
			words++
		} else if isFraction(field) || damagedNumber.MatchString(field) {
			fractions++
		}
	}
	return words > fractions
}

// spreadsheetError matches #N/A, #DIV/0!, #VALUE! and their like.
const spreadsheetError = `#(N/A|[A-Z/0]+[!?])`

var damagedNumber = regexp.MustCompile(`^([-+(]?\d?[.,]\d\S*|(?i:n/?a|null|none)|` + spreadsheetError + `)$`)

func isFraction(field string) bool {
	n, err := parseNumber(field)
	return err == nil && n.lastPlace < 0
}

func isNumbering(fields []string) bool {
	first, _ := strconv.Atoi(fields[0])
	for j, field := range fields {
		if field != strconv.Itoa(first+j) {
			return false
		}
	}
	return first == 0 || first == 1
}
