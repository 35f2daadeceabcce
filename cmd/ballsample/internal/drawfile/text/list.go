package text

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/num/exact"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// A List holds items as they were written, row by row, so that numbers stay exact.
type List struct {
	Items  []string
	Width  int   // of a row, or 0 if the rows differ
	Ragged error // the first line that does
	Named  bool  // a header names several columns
	Notes  []string
}

// A ListSpec says what a list may hold.
type ListSpec struct {
	Positive bool // so that a 0 above the numbers can only be the header that pandas writes
	Percent  bool // whether 25% is a number
	Most     int
}

// Admit refuses so many items if they are over the limit, or if there is no memory for their text.
func (s ListSpec) Admit(count float64) error {
	const bytesEach = 128 // for a float64's digits, and the copies of the list that point to them
	if count > float64(s.Most) {
		return fault.Invalidf("the list is over the limit of %d items: split it among several runs", s.Most)
	}
	return limits.Memory(bytesEach * count)
}

// cutPercent takes the sign off a percentage, if the list may hold one.
func (s ListSpec) cutPercent(item string) (number, sign string) {
	if number, found := strings.CutSuffix(item, "%"); found && s.Percent {
		return strings.TrimSpace(number), "%"
	}
	return item, ""
}

// listRows gathers the numbers of a table as text.
type listRows struct {
	ListSpec
	texts []string
	bytes int
}

// add stops early at a list that is sure to be too long. Half of its numbers may yet turn out to be labels.
func (l *listRows) add(n number, rows int) (err error) {
	if len(l.texts) == cap(l.texts) {
		err = cmp.Or(l.Admit(float64(max(rows, len(l.texts)/2))), limits.Memory(float64(l.bytes)))
	}
	l.texts, l.bytes = append(l.texts, n.text), l.bytes+len(n.text)
	return err
}

var literalStart = regexp.MustCompile(`^[\[(](\PL|$)`)

// List reads a table of real numbers. A text that starts with a bracket or mixes its separators is no table,
// and is read as if it had been typed.
func (f *File) List(spec ListSpec) (*List, error) {
	for _, l := range f.opening() { // so that a list on one line is refused before it is split
		if err := spec.Admit(float64(strings.Count(l.text, "."))); err != nil {
			return nil, err
		}
	}
	t := newTable(f, &listRows{ListSpec: spec})
	if f.startsWith(literalStart) || slices.ContainsFunc(f.opening(), t.mixesSeparators) {
		list, err := f.literal(spec)
		return list, f.cause(err)
	}
	if err := f.cause(t.read(f)); err != nil {
		return nil, err
	}
	list := &List{Items: t.list.texts, Width: t.width, Ragged: t.ragged, Notes: t.Notes}
	// NumPy writes a header as a comment.
	list.Named = t.names(t.headerText) || t.rows > 1 && t.ragged == nil && t.names(f.comment)
	if t.ragged != nil {
		list.Width = 0
	} else if t.header == nil && t.width == 1 && list.Items[0] == "0" {
		list.Notes = append(list.Notes, "read the first line, 0, as a number and not as a header")
	}
	return list, spec.Admit(float64(len(list.Items)))
}

func (t *table) mixesSeparators(l line) bool {
	return isNumeric(l.text) && slices.ContainsFunc(t.split(l.text), func(field string) bool {
		// With one point it could be a number with a separator of thousands.
		return strings.ContainsAny(field, ",; \t") && (strings.Count(field, ".") > 1 || strings.HasSuffix(field, ";"))
	})
}

func (f *File) literal(spec ListSpec) (*List, error) {
	text, err := f.Text()
	if err != nil {
		return nil, err
	}
	list, err := spec.Parse(text)
	for i := 0; err == nil && i < len(list.Items); i++ {
		if number, _ := spec.cutPercent(list.Items[i]); !exact.IsNumber(number) {
			err = fault.Invalidf("item %d: %.40q %w", i+1, list.Items[i], errNotFinite)
		}
	}
	return list, err
}

// parse reads an entry. A list's are real, but may be fractions such as 2/3, or beyond the range of float64.
func (t *table) parse(field string) (number, error) {
	if t.list == nil {
		return parseNumber(field)
	}
	field, percent := t.list.cutPercent(field)
	n, err := parseNumber(field)
	switch {
	case err == nil && n.isComplex:
		err = errNotReal
	case err == nil || exact.IsNumber(n.text):
		n.text += percent
		n.whole, err = !strings.ContainsAny(n.text, ".eE/%"), nil
	}
	return n, err
}

var (
	plainBrackets = strings.NewReplacer("(", "[", ")", "]", `"`, "")
	threeBrackets = regexp.MustCompile(`^(\s*\[){3}`)
)

// Parse reads a list as people type it, or as JSON, Python and MATLAB write it. Commas or spaces part its items,
// and semicolons or brackets its rows.
func (s ListSpec) Parse(text string) (*List, error) {
	text = plainBrackets.Replace(text)
	opened := strings.Count(text, "[")
	errBrackets := fault.Invalidf("its brackets do not make a list, or a list of rows")
	if opened != strings.Count(text, "]") || threeBrackets.MatchString(text) {
		return nil, errBrackets
	}
	list := new(List)
	for group := range strings.SplitSeq(text, "]") {
		if group = strings.Trim(group, ",; \t\r\n"); group == "" {
			continue
		} else if opened > 0 && group[0] != '[' {
			return nil, errBrackets
		}
		for row := range strings.SplitSeq(strings.TrimLeft(group, "[ \t\r\n"), ";") {
			if err := list.addRow(row, s); err != nil {
				return nil, err
			}
		}
	}
	if list.Items == nil {
		return nil, fault.Invalidf("the list is empty")
	}
	return list, nil
}

func (l *List) addRow(row string, spec ListSpec) error {
	before := len(l.Items)
	for part := range strings.SplitSeq(row, ",") {
		if strings.TrimSpace(part) == "" {
			return fault.Invalidf("the list has an empty item")
		}
		for item := range strings.FieldsSeq(part) {
			if count := len(l.Items); count == cap(l.Items) || count == spec.Most {
				if err := spec.Admit(float64(count + 1)); err != nil {
					return err
				}
			}
			l.Items = append(l.Items, item)
		}
	}
	if width := len(l.Items) - before; before == 0 {
		l.Width = width
	} else if width != l.Width {
		l.Width = 0
	}
	return nil
}
