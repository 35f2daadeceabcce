package text

import (
	"encoding/csv"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A splitter cuts lines into fields.
type splitter struct {
	source strings.Reader
	csv    *csv.Reader
}

// newSplitter takes ' ' for any run of spaces and tabs.
func newSplitter(delimiter rune) *splitter {
	s := new(splitter)
	s.csv = csv.NewReader(&s.source)
	s.csv.Comma, s.csv.FieldsPerRecord = delimiter, -1
	s.csv.LazyQuotes, s.csv.ReuseRecord = true, true
	s.csv.TrimLeadingSpace = delimiter != '\t' // where it would swallow empty fields
	return s
}

// split returns a line's fields, bare of quotes and spaces. They are valid until the next call.
func (s *splitter) split(text string) []string {
	if s.csv.Comma == ' ' {
		text = strings.ReplaceAll(text, "\t", " ")
	}
	s.source.Reset(text)
	record, _ := s.csv.Read() // with lazy quotes, only an empty line fails
	fields := record[:0]
	for _, field := range record {
		field = strings.Trim(strings.TrimSpace(field), "'")
		if last := len(fields) - 1; last >= 0 && isOpenPair(fields[last]) {
			fields[last] += string(s.csv.Comma) + field
		} else {
			fields = append(fields, field)
		}
	}
	return fields
}

// isOpenPair reports whether a field is the start of a complex number such as Fortran's (0.5, 0.25).
func isOpenPair(field string) bool {
	const longest = 100
	return strings.HasPrefix(field, "(") && !strings.Contains(field, ")") && len(field) < longest && isNumeric(field)
}

// withoutEmptyEnd drops the empty fields at the end, but keeps the first few in any case.
func withoutEmptyEnd(fields []string, keep int) []string {
	for len(fields) > keep && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	return fields
}

// newTable picks the delimiter under which the most text of the opening lines reads as numbers.
func newTable(f *File, list *listRows) *table {
	const sampled = 500 // bytes of each line
	t, most := &table{list: list}, -1
	for _, delimiter := range ",;\t| " {
		s, covered := newSplitter(delimiter), 0
		for _, l := range f.opening() {
			text := l.text[:min(len(l.text), sampled)]
			if delimiter != ',' && !strings.ContainsRune(text, delimiter) {
				continue // or a column of 0,25 would always read best as decimal commas
			}
			for _, field := range s.split(text) {
				if t.isNumber(field) {
					covered += len(field)
				}
			}
		}
		if covered > most {
			t.splitter, most = s, covered
		}
	}
	return t
}

func (t *table) isNumber(field string) bool {
	_, err := t.parse(field)
	return err == nil || errors.Is(err, errNotReal)
}

var (
	// notWord matches a missing value, or a number that is mistyped or has a unit, such as O.9 or 90%.
	notWord = regexp.MustCompile(`^([-+−－(]?\p{Nd}*[.,．]\p{Nd}.*|.[.,]\d.*|[-+]?\d+ ?%|` +
		`[-–—?.]|\*+|(?i:n/?a|null|none|missing)|` + spreadsheetError + `)$`)
	hedgedNumber = regexp.MustCompile(`^\S+ [-+]?\d*[.,]\d+$`) // about 0.5
	dottedDate   = regexp.MustCompile(`^\d\d?\.\d\d?\.\d\d`)
)

func isWord(field string) bool {
	_, err := parseNumber(field)
	return errors.Is(err, errNotNumber) && (!notWord.MatchString(field) || dottedDate.MatchString(field))
}

// isHeader tells a title or a header from a first row of data, which must not be skipped even if it is damaged.
// It looks only at the columns in which a later row, the model, has numbers.
func (t *table) isHeader(fields, model []string) bool {
	var words, wholes, others int
	for j, field := range fields[:min(len(fields), len(model))] {
		switch n, err := t.parse(field); {
		case field == "" || !t.isNumber(model[j]):
		case err == nil && n.whole:
			wholes++
		case err != nil && isWord(field) && !hedgedNumber.MatchString(field):
			words++
		default:
			others++
		}
	}
	if words+wholes+others == 0 { // a title, unless it stands under the header and so lacks its numbers
		return len(t.header) < len(model)
	}
	return words > others || others == 0 && t.numbersColumns(fields, model)
}

// numbersColumns recognises the header 0, 1, 2, … that pandas writes, or 1, 2, 3, … above matrices.
func (t *table) numbersColumns(fields, model []string) bool {
	names := slices.DeleteFunc(slices.Clone(fields), func(field string) bool { return !t.isNumber(field) })
	first, err := strconv.Atoi(names[0])
	for j, name := range names {
		if n, _ := t.parse(name); n.re != float64(first+j) || first < 0 || first > 1 {
			return false
		}
	}
	switch {
	case fields[0] == "":
		return true
	case err != nil || !slices.ContainsFunc(model, t.isFraction):
		return false
	case t.list == nil:
		return true
	}
	// In a list these could be values, unless it cannot hold 0. If they name several columns, its reader is told so.
	return first == 0 && t.header == nil && (t.list.Positive || len(names) > 1 && len(fields) == len(model))
}

func (t *table) isFraction(field string) bool {
	n, err := t.parse(field)
	return err == nil && !n.whole
}
