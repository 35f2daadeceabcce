package perturb

import (
	"slices"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A SplitRule treats each fused matrix whose name matches a glob as several, such as the
// query, key and value maps of an attention layer. Each part has its own draw and its own
// relative radius. Part p, counted from 0, is drawn under the matrix's name followed by [p].
type SplitRule struct {
	Glob string `json:"glob"`
	// Split is AXIS:PARTS. AXIS is rows or cols. PARTS is a number of equal parts, as in
	// cols:3, or their sizes, as in rows:4096+1024+1024. One part is no split.
	Split string `json:"split"`
}

const (
	axisRows = "rows"
	axisCols = "cols"
)

// A split is a SplitRule's text, taken apart.
type split struct {
	text    string
	axis    string
	numbers []int // one count of equal parts, or several sizes
}

func parseSplit(text string) (split, error) {
	axis, parts, _ := strings.Cut(text, ":")
	s := split{text: text, axis: strings.ToLower(strings.TrimSpace(axis))}
	valid := s.axis == axisRows || s.axis == axisCols
	for part := range strings.SplitSeq(parts, "+") {
		number, err := strconv.ParseInt(strings.TrimSpace(part), 10, 32)
		valid = valid && err == nil && number > 0
		s.numbers = append(s.numbers, int(number))
	}
	if !valid {
		return s, fault.Invalidf("split %.60q: write rows or cols, and then a number of equal parts or their sizes, "+
			"as in cols:3 or rows:4096+1024+1024", text)
	}
	return s, nil
}

// sizes returns the lengths of the parts of a rows×cols matrix, along the axis.
func (s split) sizes(rows, cols int) ([]int, error) {
	length := rows
	if s.axis == axisCols {
		length = cols
	}
	if len(s.numbers) == 1 {
		count := s.numbers[0]
		if length%count != 0 {
			return nil, fault.Invalidf("split %.60s: the %d %s of this %d×%d matrix do not make %d equal parts",
				s.text, length, s.axis, rows, cols, count)
		}
		return slices.Repeat([]int{length / count}, count), nil
	}
	total := 0
	for _, size := range s.numbers {
		total += size
	}
	if total != length {
		return nil, fault.Invalidf("split %.60s: the sizes add up to %d, and this %d×%d matrix has %d %s",
			s.text, total, rows, cols, length, s.axis)
	}
	return s.numbers, nil
}
