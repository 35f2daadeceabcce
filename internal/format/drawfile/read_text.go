package drawfile

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/limits"
)

const (
	maxLine = 256 << 20
	// parsingOverhead is the memory that a line takes while it is split, per byte.
	parsingOverhead = 12
)

// decodeText converts UTF-16 and UTF-32 to UTF-8. Without a byte-order mark, the zero
// bytes of ASCII characters give UTF-16 away. Code pages matter only in titles.
func decodeText(r io.Reader, start []byte) io.Reader {
	begins := func(prefix string) bool { return bytes.HasPrefix(start, []byte(prefix)) }
	switch {
	case begins("\xff\xfe\x00\x00"), begins("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM).NewDecoder().Reader(r)
	case begins("\xff\xfe"), len(start) >= 4 && start[0] != 0 && start[1] == 0 && start[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(r)
	case begins("\xfe\xff"), len(start) >= 4 && start[0] == 0 && start[1] != 0 && start[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Reader(r)
	}
	return r
}

// splitLines ends a line at LF, CRLF, a lone CR, or the CRCRLF that Python's csv
// module writes on Windows. It stops early at a NUL, which no text holds.
func splitLines() bufio.SplitFunc {
	searched := 0 // so that a long line arriving in pieces is searched once
	return func(data []byte, atEOF bool) (int, []byte, error) {
		found := bytes.IndexAny(data[searched:], "\r\n\x00")
		end := searched + found
		if found < 0 {
			end = len(data)
		}
		rest := data[end:]
		switch {
		case !atEOF && len(rest) < len("\r\r\n") || len(data) == 0:
			searched = end
			return 0, nil, nil
		case len(rest) > 0 && rest[0] == 0:
			return 0, nil, errors.New("this is binary data, not csv, jsonl or npy")
		}
		searched = 0
		for _, ending := range []string{"\r\r\n", "\r\n"} {
			if bytes.HasPrefix(rest, []byte(ending)) {
				return end + len(ending), data[:end], nil
			}
		}
		return min(end+1, len(data)), data[:end], nil
	}
}

// A collector gathers rows into matrices, and notes how many digits they keep.
type collector struct {
	Matrices
	rowsSoFar int // of the current matrix
	count     int // matrices finished
	finest    int // the lowest decimal place written
	fractions bool
}

var jsonStart = regexp.MustCompile(`^(\{|\[\s*([-\[\]"0-9]|$))`)

var startsWithError = regexp.MustCompile(`^` + spreadsheetError)

func isComment(line string) bool {
	line = strings.TrimLeft(line, `"`)
	return strings.IndexAny(line[:min(1, len(line))], "#%") == 0 && !startsWithError.MatchString(line) || strings.HasPrefix(line, "```")
}

func readText(ctx context.Context, r io.Reader) (*Matrices, error) {
	c := &collector{finest: math.MaxInt}
	table := &csvReader{collector: c}
	var addLine func(string) error
	lines := bufio.NewScanner(r)
	lines.Buffer(make([]byte, 1<<16), maxLine)
	lines.Split(splitLines())
	number := 0
	atLine := func(err error) error { return fmt.Errorf("line %d: %w", number, err) }
	for ctx.Err() == nil && lines.Scan() {
		number++
		if err := limits.Memory(parsingOverhead * float64(len(lines.Bytes()))); err != nil {
			return nil, atLine(err)
		}
		line := strings.Trim(lines.Text(), " \ufeff\x1a\u00a0")
		if isComment(line) {
			continue
		}
		if addLine == nil && line != "" {
			if addLine = table.addLine; jsonStart.MatchString(line) {
				addLine = c.addJSON
			}
		}
		if addLine == nil {
			continue
		}
		if err := addLine(line); err != nil {
			return nil, atLine(err)
		}
	}
	if err := lines.Err(); errors.Is(err, bufio.ErrTooLong) {
		return nil, fault.Invalidf("line %d is over the limit of %d MiB: use .npy", number+1, maxLine>>20)
	} else if err != nil {
		return nil, fault.Invalidf("line %d: %w", number+1, err)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := table.finish(); err != nil {
		return nil, atLine(err)
	}
	if c.count == 0 {
		return nil, fault.Invalidf("it holds no matrices: the file is empty, or has no numbers")
	}
	c.Digits, c.Rounding = max(c.Digits, 1), math.Pow10(min(c.finest, 300))/2
	return &c.Matrices, nil
}

func (c *collector) addRow(fields []string) error {
	if c.Cols == 0 {
		c.Cols = len(fields)
	}
	if len(fields) != c.Cols || c.Cols == 0 {
		return fault.Invalidf("a row has %d entries, and those before it have %d", len(fields), c.Cols)
	}
	if err := c.reserve(len(fields), math.MaxInt); err != nil {
		return err
	}
	for j, field := range fields {
		n, err := parseNumber(field)
		if err != nil {
			return fault.Invalidf("column %d: %.40q %w", j+1, field, err)
		}
		c.Data = append(c.Data, n.value)
		c.Digits, c.finest, c.fractions = max(c.Digits, n.digits), min(c.finest, n.lastPlace), c.fractions || n.lastPlace < 0
	}
	c.rowsSoFar++
	return nil
}

func (c *collector) endMatrix() error {
	if c.rowsSoFar == 0 {
		return nil
	}
	if c.count++; c.count == 1 {
		c.Rows = c.rowsSoFar
	}
	if c.rowsSoFar != c.Rows {
		return fault.Invalidf("matrix %d has %d rows, and those before it have %d: a blank line ends a matrix", c.count, c.rowsSoFar, c.Rows)
	}
	c.rowsSoFar = 0
	return nil
}

// addJSON takes a line that holds an array of rows, or a single row.
func (c *collector) addJSON(line string) error {
	if line = strings.TrimSpace(line); line == "" {
		return nil
	}
	if !strings.HasPrefix(strings.TrimSpace(line[1:]), "[") {
		line = "[" + line + "]"
	}
	var rows [][]json.Number
	err := json.Unmarshal([]byte(line), &rows)
	if _, wrongType := errors.AsType[*json.UnmarshalTypeError](err); wrongType {
		return fault.Invalidf("a line must be one matrix, as an array of rows of numbers; check is real only, so [re,im] pairs are not read")
	} else if err != nil {
		return fault.Invalidf("not one JSON array of finite numbers on a line: %.100s", err.Error())
	}
	for _, row := range rows {
		fields := make([]string, len(row))
		for j, entry := range row {
			fields[j] = entry.String()
		}
		if err := c.addRow(fields); err != nil {
			return err
		}
	}
	return c.endMatrix()
}
