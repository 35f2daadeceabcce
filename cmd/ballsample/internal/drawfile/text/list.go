package text

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/num/exact"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A syntax says what the numbers are for. The zero value is that of matrices, whose entries become float64s.
type syntax struct {
	// A list's numbers are real, may be fractions such as 2/3, and are kept as text so that they stay exact.
	// Its lines need not be of one length.
	list     bool
	positive bool // a list that cannot hold 0
}

// ReadList is [Read] for a list of numbers, which the array's Texts hold unless the text is Octave's.
func ReadList(ctx context.Context, in *bufio.Reader, positive bool) (*array.Array, error) {
	a, err := read(ctx, in, "", syntax{list: true, positive: positive})
	if errors.Is(err, errNoMatrices) {
		err = fault.Invalidf("the file is empty, or has no numbers")
	}
	return a, err
}

// Lines returns those of a text, without its comments.
func Lines(ctx context.Context, r io.Reader) (lines []string, err error) {
	err = eachLine(ctx, decoded(bufio.NewReader(r)), new(int), func(line string) error {
		if line = trim(line); !isComment(line) {
			lines = append(lines, withoutRemark(line))
		}
		return nil
	})
	return lines, err
}

// withoutRemark cuts a line at a # that follows its numbers.
func withoutRemark(line string) string {
	at := strings.IndexByte(line, '#')
	if at <= 0 || startsWithError.MatchString(line[at:]) || !strings.ContainsAny(line[:at], "0123456789[]") {
		return line
	}
	return strings.TrimSpace(line[:at])
}

var asJSON = strings.NewReplacer("(", "[", ")", "]", ";", ",")

// tidyList turns the tuples of Python, and the vectors of MATLAB and Julia, into JSON's lists.
func tidyList(line string) string {
	line = withoutRemark(line)
	bracketed := strings.ContainsAny(line, "()[]") && strings.Trim(line, "()[],; \t0123456789.eE+-/") == ""
	if bracketed {
		return asJSON.Replace(line)
	}
	return line
}

var asDecimal = strings.NewReplacer(",", ".", "d", "e", "D", "e")

// parse reads an entry. In a list its float64 tells only a whole number from a fraction.
func (s syntax) parse(field string) (number, error) {
	if !s.list {
		return parseNumber(field)
	}
	text := asDecimal.Replace(field)
	if whole, err := strconv.Atoi(text); err == nil {
		return number{re: float64(whole), text: text}, nil
	}
	if exact.IsNumber(text) {
		return number{re: 0.5, text: text, precision: precision{lastPlace: -1}}, nil
	}
	_, err := parseNumber(field)
	return number{}, cmp.Or(err, errors.New("is not a real number"))
}

// mistyped matches such entries as 90% and O.9. A list may be one column, where nothing else tells them from a header.
var mistyped = regexp.MustCompile(`^[-+]?\p{Nd}|^.?[.,]\d`)

func (s syntax) isDamaged(field string) bool {
	return damagedNumber.MatchString(field) || s.list && mistyped.MatchString(field) && !exact.IsNumber(field)
}

// doubts lists what a list's reader had to guess, about numbers that could have been values.
func (p *tableParser) doubts(countingColumns int) (warnings []string) {
	if p.headerLines > 0 && p.labels == 0 && strings.HasPrefix(p.header, "0") {
		warnings = append(warnings, fmt.Sprintf("the line %.40q was taken for the header that pandas writes", p.header))
	}
	if countingColumns > 0 {
		warnings = append(warnings, "the whole numbers that start each row were taken for its label: "+
			"if they are values, write them with a decimal point")
	}
	return warnings
}

var anySeparator = regexp.MustCompile(`[,;\s]+`)

// fieldsOf splits a line. A list may mix its separators, so a field that is several numbers is split again.
func (p *tableParser) fieldsOf(line string, delimiter rune) (fields []string) {
	if !p.list {
		return p.split(line, delimiter)
	}
	notNumber := func(field string) bool { return !exact.IsNumber(field) }
	for _, field := range p.split(line, delimiter) {
		parts := []string{field}
		if _, err := p.parse(field); err != nil {
			parts = anySeparator.Split(strings.Trim(field, ",;"), -1)
		}
		if len(parts) == 1 && parts[0] == field || slices.ContainsFunc(parts, notNumber) {
			parts = []string{field}
		}
		fields = append(fields, parts...)
	}
	return fields
}

// mayBeHeader reports whether a first row of 0, 1, 2, … or 1, 2, 3, … could be one. In a list such numbers are
// likely values, so only the header that pandas writes is taken for one, where it cannot be meant as a row.
func (p *tableParser) mayBeHeader(fields []string, delimiter rune) bool {
	return !p.list || fields[0] == "0" && p.headerLines == 0 && (p.positive || delimiter == ',')
}

// splitDecimals matches a whole line of numbers such as 0,5 and 2,5e-3, with commas between them too.
var splitDecimals = regexp.MustCompile(`^(?:[-+]?\d+,\d+(?:[eE][-+]?\d+)?(?:, *|$))+$`)

// checkListRow refuses a row that would give other numbers than were meant, or put them in other places.
func (p *tableParser) checkListRow(line string) error {
	switch {
	case !p.list:
	case p.emptyRow > 0:
		return fault.Invalidf("line %d, above it, %w", p.emptyRow, errMissing)
	case p.delimiter != ';' && p.delimiter != ' ' && p.labels == 0 && splitDecimals.MatchString(line):
		return errAmbiguousCommas
	}
	return nil
}
