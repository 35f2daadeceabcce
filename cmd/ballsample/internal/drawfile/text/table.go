package text

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

const maxHeaderLines = 100

// A tableParser reads tables of numbers as spreadsheets, NumPy, pandas, R and Octave
// write them. The first row of numbers settles the delimiter. A blank line ends a matrix.
type tableParser struct {
	values
	splitter
	delimiter rune // 0 until settled; ' ' stands for any white space

	line        *int // the number of the latest
	headerLines int
	header      string // the last of them
	headerWidth int
	// numbered is a first row of 0, 1, 2, … or 1, 2, 3, …: a header if fractions follow.
	numbered []string
	labels   int                  // leading columns that the header, or words in them, mark as row labels
	word     string               // the first row's label, if only its being a word marks it
	leading  [maxLabels]precision // of the columns that may yet turn out to be labels

	rows, cols       int
	rowsSoFar, count int   // of the current matrix; matrices finished
	group            int   // divides the rows of every matrix
	uneven           error // if those differ
	fractions        bool
	emptyLast        bool
	emptyRow         int   // the first line of nothing but delimiters or quotes, among the numbers
	ragged           error // why the lines of a list are not rows
	// splitDecimals is whether some row looked like 0,25 cut at its decimal comma.
	splitDecimals bool
}

func (p *tableParser) addLine(line string) error {
	if strings.Trim(line, ",;|\t \"") == "" || line == p.header && p.delimiter != 0 && p.numbered == nil {
		couldBeData := len(p.Data) > 0 || line == `""` // which is how pandas writes a column's missing value
		if strings.TrimSpace(line) != "" && line != p.header && p.emptyRow == 0 && couldBeData {
			p.emptyRow = *p.line
		}
		p.endMatrix()
		return nil
	}
	if p.delimiter == 0 {
		return p.addOpeningLine(line)
	}
	fields := p.fieldsOf(line, p.delimiter)
	if err := p.checkListRow(line); err != nil {
		return err
	}
	if p.trailing > 0 && p.headerWidth > len(fields) && p.headerWidth <= len(fields)+p.trailing {
		return fault.Invalidf("column %d has a header, and %w", len(fields)+1, errMissing)
	}
	if p.word != "" && p.isFraction(fields[0]) {
		return fault.Invalidf("column 1 holds numbers, but its first entry %.40q %w", p.word, errNotNumber)
	}
	p.emptyLast = p.emptyLast || p.trailing > 0
	fields = fields[min(p.labels, len(fields)):]
	if p.delimiter == ',' && !p.fractions && len(fields)%2 == 0 && splitDecimal.MatchString(line) {
		p.splitDecimals = true
	}
	p.fractions = p.fractions || slices.ContainsFunc(fields, p.isFraction)
	if p.numbered != nil && p.fractions {
		p.numbered = nil
		p.headerLines++
	}
	if err := p.addNumbered(); err != nil {
		return err
	}
	return p.addRow(fields)
}

// addNumbered takes a row that might have been a header as data after all.
func (p *tableParser) addNumbered() error {
	row := p.numbered
	p.numbered = nil
	if row == nil {
		return nil
	}
	line := p.header
	p.header = ""
	return cmp.Or(p.checkListRow(line), p.addRow(row))
}

// addOpeningLine takes a title, a header or the first row of numbers.
func (p *tableParser) addOpeningLine(line string) error {
	delimiter := guessDelimiter(line)
	fields := p.fieldsOf(line, delimiter)
	unnamed := max(0, slices.IndexFunc(fields, func(field string) bool { return field != "" }))
	words := slices.IndexFunc(fields, func(field string) bool { return !p.isWord(field) })
	switch {
	case p.isTitle(fields), unnamed > 0 && isNumbering(fields[unnamed:]):
		p.headerLines++
		if p.headerLines > maxHeaderLines {
			return fault.Invalidf("no row of numbers in the first %d lines", maxHeaderLines)
		}
		p.labels, p.header, p.headerWidth = unnamed, line, len(fields)
		p.emptyRow = 0
		return nil
	case p.labels >= len(fields):
		p.labels = 0
	case isNumbering(fields) && p.labels == 0 && p.numbered == nil && p.mayBeHeader(fields, delimiter):
		p.numbered = slices.Clone(fields)
		p.header = line
		p.headerWidth = len(fields)
		return nil
	case words > p.labels:
		p.labels, p.word = words, fields[0]
	case p.labels == 0 && len(fields) > 1 && p.headerWidth == len(fields)-1 &&
		strings.HasPrefix(line, `"`+fields[0]+`"`) && !p.isFraction(fields[0]):
		p.labels = 1 // R gives its quoted row names no header
	}
	p.delimiter = delimiter
	return p.addLine(line)
}

func (p *tableParser) addRow(fields []string) error {
	p.cols = cmp.Or(p.cols, len(fields))
	if len(fields) != p.cols || p.cols == 0 {
		err := fault.Invalidf("a row has %s, and those before it have %d", fault.Count(len(fields), "entry"), p.cols)
		if !p.list || p.labels > 0 || p.headerWidth > 1 && p.headerWidth == p.cols {
			return err
		}
		p.ragged = cmp.Or(p.ragged, fmt.Errorf("line %d: %w", *p.line, err)) // a list may be wrapped anywhere
	}
	for j, field := range fields {
		written := &p.written
		if j < maxLabels {
			written = &p.leading[j]
		}
		if err := p.add(field, p.labels+j+1, written); err != nil {
			return err
		}
	}
	p.rowsSoFar++
	return nil
}

func (p *tableParser) endMatrix() {
	if p.rowsSoFar == 0 {
		return
	}
	p.rows = cmp.Or(p.rows, p.rowsSoFar)
	if p.rowsSoFar != p.rows && p.uneven == nil {
		p.uneven = fault.Invalidf("line %d: matrix %d has %s, and those before it have %d: a blank line "+
			"ends a matrix, unless %v and %v give a size that fits between them", *p.line, p.count+1,
			fault.Count(p.rowsSoFar, "row"), p.rows, fault.Flag("n"), fault.Flag("m"))
	}
	for rest := p.rowsSoFar; rest != 0; {
		p.group, rest = rest, p.group%rest
	}
	p.count, p.rowsSoFar = p.count+1, 0
}

var errAmbiguousCommas = fault.Invalidf("the commas are ambiguous: they could be decimal commas or separate whole " +
	"numbers; use decimal points, or end each entry with a semicolon")

func (p *tableParser) finish() (*array.Array, error) {
	if err := p.addNumbered(); err != nil {
		return nil, err
	}
	p.endMatrix()
	if p.count == 0 {
		return nil, errNoMatrices
	}
	if p.splitDecimals && !p.fractions {
		return nil, errAmbiguousCommas
	}
	if p.ragged != nil {
		p.cols, p.uneven = len(p.Data), p.ragged
	}
	counting := countingColumns(&p.Array, p.cols)
	if counting > 0 {
		dropColumns(&p.Array, p.cols, counting)
	}
	for _, written := range p.leading[counting:] {
		p.written.merge(written)
	}
	a := p.result()
	a.SetShape(false, p.count, p.rows, p.cols-counting)
	if p.count == 1 || p.uneven != nil {
		a.SetShape(false, len(a.Data)/(a.Parts()*(p.cols-counting)), p.cols-counting)
	}
	a.Fixed, a.Loose = len(a.Shape) == 3, p.count == 1
	a.Group, a.Uneven = p.group, p.uneven
	if p.headerLines > 0 {
		a.Notes = append(a.Notes, "skipped "+fault.Count(p.headerLines, "title or header line"))
	}
	if labels := p.labels + counting; labels > 0 {
		a.Notes = append(a.Notes, fmt.Sprintf("skipped %s of row labels", fault.Count(labels, "leading column")))
	}
	if p.list {
		a.Warnings = p.doubts(counting)
		if p.headerLines == 0 && p.cols == 1 && a.Texts[0] == "0" {
			a.Notes = append(a.Notes, "read the first line, 0, as a number and not as a header")
		}
	} else if p.emptyLast {
		a.Warnings = append(a.Warnings,
			"the last column is empty, and was left out: rows are read as "+fault.Count(p.cols-counting, "entry"))
	}
	return a, nil
}
