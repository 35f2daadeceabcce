package text

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
)

var (
	splitDecimal  = regexp.MustCompile(`^[-+]?\d+,\d\d`)
	spacedDecimal = regexp.MustCompile(`^[^.]*\d +[-+]?\d+,\d[^.]*$`) // 0,25 0,5
	quoted        = regexp.MustCompile(`"[^"]*"|\([^()]*\)`)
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

// A splitter cuts lines into fields.
type splitter struct {
	fields   []string
	trailing int // the empty fields that ended the last line
}

// split returns a line's fields, bare of quotes and spaces, without empty ones at the
// end. They are valid until the next call.
func (r *splitter) split(line string, delimiter rune) []string {
	r.fields, r.trailing = r.fields[:0], 0
	start, inQuotes, inPair := 0, false, false
	add := func(field string) {
		field = strings.TrimSpace(strings.Trim(strings.TrimSpace(field), `"'`))
		if field != "" || delimiter != ' ' {
			r.fields = append(r.fields, field)
		}
	}
	for i := range len(line) {
		c := rune(line[i])
		switch {
		case c == '"':
			inQuotes = !inQuotes
		case c == '(' || c == ')':
			inPair = c == '('
		case !inQuotes && !inPair && (c == delimiter || delimiter == ' ' && c == '\t'):
			add(line[start:i])
			start = i + 1
		}
	}
	add(line[start:])
	for len(r.fields) > 1 && r.fields[len(r.fields)-1] == "" {
		r.fields, r.trailing = r.fields[:len(r.fields)-1], r.trailing+1
	}
	if len(r.fields) == 0 {
		return []string{""}
	}
	return r.fields
}

func (s syntax) isWord(field string) bool {
	_, err := s.parse(field)
	return errors.Is(err, errNotNumber) && !s.isDamaged(field)
}

// isTitle tells words from a damaged row of data, which must not be skipped in silence.
func (s syntax) isTitle(fields []string) bool {
	words, fractions := 0, 0
	for _, field := range fields {
		if s.isWord(field) {
			words++
		} else if s.isFraction(field) || s.isDamaged(field) {
			fractions++
		}
	}
	return words > fractions
}

// spreadsheetError matches #N/A, #DIV/0!, #VALUE! and their like.
const spreadsheetError = `#(N/A|[A-Z/0]+[!?])`

var damagedNumber = regexp.MustCompile(`^([-+(]?\d?[.,]\d\S*|(?i:n/?a|null|none)|` + spreadsheetError + `)$`)

func (s syntax) isFraction(field string) bool {
	n, err := s.parse(field)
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
