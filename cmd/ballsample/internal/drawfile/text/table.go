package text

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A table gathers rows of numbers as spreadsheets, NumPy, pandas, R, Octave and Fortran write them. It skips titles
// and headers, columns of words, and leading columns that number the rows. No other column may lack a number.
type table struct {
	values
	*splitter
	list *listRows // nil for matrices

	header     []string // the last line above the rows
	headerText string
	unnamed    int // leading columns that it marks as row labels, by giving them no name
	columns    []column

	rows, width int   // width counts the numbers in the first row
	ragged      error // the first row with another count, which only a list may have
	runs        []run
	hasPoint    bool // some row has a decimal point
	fractions   bool // some number is not whole
}

// A run is some rows with no blank line between them.
type run struct{ firstLine, rows int }

// A column holds what its entries have in common.
type column struct {
	precision
	numbers, words bool
	bad            error // its first entry that is no number
	// A column of labels holds whole numbers from 0 up, and counts by 1 or at least varies.
	notLabels, counts, varies bool
	latest                    float64
}

// read takes the whole file.
func (t *table) read(f *File) error {
	var model []string
	for _, l := range slices.Backward(f.opening()) {
		if fields := t.split(l.text); slices.ContainsFunc(fields, t.isNumber) {
			model = slices.Clone(withoutEmptyEnd(fields, 0))
			break
		}
	}
	if model == nil && len(f.opening()) > 0 {
		last := f.opening()[len(f.opening())-1]
		return fault.Invalidf("it has no numbers up to line %d, which is %.40q", last.number, last.text)
	}
	var gap error // an empty row in a list, which is a missing value unless it comes last
	headers, afterBlank := 0, true
	for l := range f.lines {
		fields := t.split(l.text)
		switch {
		case len(withoutEmptyEnd(fields, 0)) == 0 || l.text == t.headerText && len(l.text) > 1:
			afterBlank = true
			if t.list != nil && (l.text == `""` || t.rows > 0 && strings.Trim(l.text, "\t") != "" && l.text != t.headerText) {
				gap = cmp.Or(gap, fault.Invalidf("line %d %w", l.number, errMissing))
			}
		case t.rows == 0 && t.isHeader(fields, model):
			t.header, t.headerText = slices.Clone(withoutEmptyEnd(fields, 0)), l.text
			t.unnamed = slices.IndexFunc(fields, func(field string) bool { return field != "" })
			headers, gap = headers+1, nil
		default:
			if afterBlank {
				t.runs, afterBlank = append(t.runs, run{firstLine: l.number}), false
			}
			if err := cmp.Or(gap, t.addRow(l, withoutEmptyEnd(fields, len(t.header)))); err != nil {
				return err
			}
		}
	}
	if headers > 0 {
		t.Notes = append(t.Notes, "skipped "+fault.Count(headers, "title or header line"))
	}
	return t.settleColumns()
}

var (
	// decimalCommas matches a whole line of numbers such as 0,5, 2,5e-3 and 0,5%, with commas between them too.
	decimalCommas = regexp.MustCompile(`^(?:[-+]?\d+,\d+(?:[eE][-+]?\d+)?(?: ?%)?(?:, *|$))+$`)
	twoDecimals   = regexp.MustCompile(`,\d\d`)
	total         = regexp.MustCompile(`^(?i:(grand )?totals?|sum):?$`)
)

func (t *table) addRow(l line, fields []string) error {
	t.hasPoint = t.hasPoint || strings.Contains(l.text, ".")
	// R gives its quoted row names no header.
	if t.rows == 0 && len(t.header) == len(fields)-1 && strings.HasPrefix(l.text, `"`) && !t.isFraction(fields[0]) {
		t.unnamed = max(t.unnamed, 1)
	}
	// A matrix of small whole numbers, such as the identity, is likelier than a column of numbers with one decimal.
	doubtful := t.list != nil || !t.hasPoint && twoDecimals.MatchString(l.text)
	switch {
	case t.csv.Comma == ',' && t.unnamed == 0 && doubtful && decimalCommas.MatchString(l.text):
		return fault.Invalidf("line %d: the commas are ambiguous: they could be decimal commas or separate whole "+
			"numbers; use decimal points, or end each entry with a semicolon", l.number)
	case total.MatchString(fields[0]):
		return fault.Invalidf("line %d is a row of totals: delete it", l.number)
	}
	t.columns = append(t.columns, make([]column, max(0, len(fields)-len(t.columns)))...)
	before := len(t.Data) / t.Parts()
	for j := t.unnamed; j < len(fields); j++ {
		if err := t.addEntry(fields[j], l.number, j); err != nil {
			return err
		}
	}
	count := len(t.Data)/t.Parts() - before
	if t.rows == 0 {
		t.width = count
	} else if count != t.width && t.ragged == nil {
		t.ragged = fault.Invalidf("line %d: a row has %s, and those before it have %d",
			l.number, fault.Count(count, "entry"), t.width)
	}
	t.rows++
	t.runs[len(t.runs)-1].rows++
	if t.list == nil {
		return t.ragged
	}
	return nil
}

// addEntry fails as soon as a column holds both a number and something else.
func (t *table) addEntry(field string, lineNumber, j int) error {
	c := &t.columns[j]
	n, err := t.parse(field)
	if err != nil {
		if c.bad == nil {
			c.bad = atLine(lineNumber, badEntry(field, j+1, err))
		}
		c.words = c.words || isWord(field) && strings.ContainsFunc(field, isAlphanumeric)
		if c.numbers {
			return c.bad
		}
		return nil
	}
	c.notLabels = c.notLabels || !n.whole || n.re < 0
	c.counts = c.counts || c.numbers && n.re == c.latest+1
	c.varies = c.varies || c.numbers && n.re != c.latest
	c.numbers, c.latest, t.fractions = true, n.re, t.fractions || !n.whole
	c.merge(n.precision)
	if t.list != nil {
		err = t.list.add(n, t.rows)
	}
	return cmp.Or(c.bad, err, t.append(n))
}

func isAlphanumeric(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

// settleColumns decides which are to be skipped, now that all their entries are known.
func (t *table) settleColumns() error {
	if t.rows == 0 {
		return errNoNumbers
	}
	labels, err := t.labelColumns()
	numericLabels, skipped := 0, 0
	for j, c := range t.columns {
		switch {
		case j < labels && c.numbers:
			numericLabels++
		case j < labels:
		case c.numbers:
			t.written.merge(c.precision)
		case c.words && (t.rows > 1 || j < len(t.header)): // a lone word may be a mistyped number
			skipped++
		default:
			return c.bad
		}
	}
	switch {
	case t.ragged != nil && (labels+skipped > 0 || t.names(t.headerText)):
		return t.ragged
	case t.width == 0:
		return errNoNumbers
	case numericLabels > 0:
		t.Data = withoutColumns(t.Data, t.width*t.Parts(), numericLabels*t.Parts())
		if t.list != nil {
			t.list.texts = withoutColumns(t.list.texts, t.width, numericLabels)
		}
		t.width -= numericLabels
	}
	if labels > 0 {
		t.Notes = append(t.Notes, fmt.Sprintf("skipped %s of row labels", fault.Count(labels, "leading column")))
	}
	if skipped > 0 {
		t.Notes = append(t.Notes, fmt.Sprintf("skipped %s of words", fault.Count(skipped, "column")))
	}
	return err
}

// labelColumns returns how many leading columns label the rows. Besides those that the header marks, they hold
// whole numbers beside other columns' fractions, and the last of them counts or varies over many rows. No sampler
// is likely to give that, but a list of rising points may.
func (t *table) labelColumns() (count int, _ error) {
	const manyRows = 20
	count = t.unnamed
	for j := 0; t.fractions && !t.columns[j].notLabels; j++ {
		if c := t.columns[j]; c.counts || c.varies && t.rows >= manyRows {
			count = j + 1
		}
	}
	couldBePoints := count > t.unnamed && t.list != nil && t.header == nil && slices.IsSorted(t.Data)
	if !couldBePoints {
		return count, nil
	} else if t.ragged != nil { // no table has such rows
		return 0, nil //nolint:nilerr // a list may be ragged
	}
	return 0, fault.Invalidf("the whole numbers that start each row could be labels or values: " +
		"add a header if they are labels, or a decimal point if they are values")
}

// names reports whether a line could be the header of several columns of numbers.
func (t *table) names(text string) bool {
	fields := t.split(text)
	return t.width > 1 && len(fields) >= t.width && len(withoutEmptyEnd(fields, 0)) <= len(t.columns)
}

func withoutColumns[T any](table []T, width, dropped int) []T {
	kept := table[:0]
	for row := range slices.Chunk(table, width) {
		kept = append(kept, row[dropped:]...)
	}
	return kept
}

// matrices reads a table in which a blank line ends each matrix. If every one ends so, a stray blank line
// within one does no harm.
func (t *table) matrices(f *File) (*array.Array, error) {
	if err := t.read(f); err != nil {
		return nil, err
	}
	a := t.result()
	a.SetShape(false, t.rows, t.width)
	height := slices.MaxFunc(t.runs, func(x, y run) int { return x.rows - y.rows }).rows
	var open run // the start of a matrix
	for _, r := range t.runs {
		if open.rows+r.rows > height {
			break
		}
		open = run{cmp.Or(open.firstLine, r.firstLine), open.rows + r.rows}
		if open.rows == height {
			open = run{}
		}
	}
	if open.rows > 0 {
		a.Uneven = fault.Invalidf("line %d: this matrix has %s, and another has %d: a blank line ends a matrix, "+
			"unless %v and %v give the size", open.firstLine, fault.Count(open.rows, "row"), height,
			fault.Flag("n"), fault.Flag("m"))
	} else if a.Fixed = height < t.rows; a.Fixed {
		a.SetShape(false, t.rows/height, height, t.width)
	}
	return a, nil
}
