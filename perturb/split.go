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

// parseSplit returns the axis, and one count of equal parts or several sizes.
func parseSplit(text string) (axis string, numbers []int, err error) {
	axis, parts, _ := strings.Cut(text, ":")
	axis = strings.ToLower(strings.TrimSpace(axis))
	for part := range strings.SplitSeq(parts, "+") {
		number, err := strconv.ParseInt(strings.TrimSpace(part), 10, 32)
		if err != nil || number < 1 || axis != axisRows && axis != axisCols {
			return "", nil, fault.Invalidf("split %.60q: write rows or cols, and then a number of equal parts "+
				"or their sizes, as in cols:3 or rows:4096+1024+1024", text)
		}
		numbers = append(numbers, int(number))
	}
	return axis, numbers, nil
}

// split cuts the tensor's matrix into parts.
func (t *tensor) split(text string) error {
	axis, sizes, _ := parseSplit(text) // which Config.prepare has checked
	rows, cols := t.Matrix[0], t.Matrix[1]
	length := rows
	if axis == axisCols {
		length = cols
	}
	if count := sizes[0]; len(sizes) == 1 {
		if length%count != 0 {
			return fault.Invalidf("split %.60s: the %d %s of this %d×%d matrix do not make %d equal parts",
				text, length, axis, rows, cols, count)
		}
		sizes = slices.Repeat([]int{length / count}, count)
	}
	total := 0
	for number, size := range sizes {
		p := &part{tensor: t, number: number, row: total, rows: size, cols: cols}
		if axis == axisCols {
			p = &part{tensor: t, number: number, col: total, rows: rows, cols: size}
		}
		t.parts = append(t.parts, p)
		total += size
	}
	if total != length {
		return fault.Invalidf("split %.60s: the sizes add up to %d, and this %d×%d matrix has %d %s",
			text, total, rows, cols, length, axis)
	}
	if len(sizes) > 1 {
		t.SplitAxis, t.SplitSizes = axis, sizes
	}
	return nil
}
