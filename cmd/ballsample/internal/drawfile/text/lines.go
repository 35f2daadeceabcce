package text

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

const (
	maxLine = 256 << 20
	// parsingOverhead is the memory that a line takes while it is split, per byte.
	parsingOverhead = 16
	// headLen bytes are enough to recognise a format, and openingLines to find where a table's rows begin.
	headLen, openingLines = 4096, 100
)

// A File is a text that is read line by line.
type File struct {
	ctx     context.Context
	scanner *bufio.Scanner
	head    string
	number  int    // of the latest line
	err     error  // why the lines ended early
	peeked  []line // which are yet to be taken
	comment string // the last one above all other lines
}

type line struct {
	number int
	text   string
}

func atLine(number int, err error) error { return fmt.Errorf("line %d: %w", number, err) }

// Open takes UTF-8, or UTF-16 with a byte-order mark. Other code pages differ only in words, which are skipped.
func Open(ctx context.Context, r io.Reader) *File {
	in := bufio.NewReaderSize(transform.NewReader(r, unicode.BOMOverride(transform.Nop)), headLen)
	head, _ := in.Peek(headLen) // reading reports any error again
	f := &File{ctx: ctx, scanner: bufio.NewScanner(in), head: string(head)}
	f.scanner.Buffer(nil, maxLine)
	f.scanner.Split(splitLines())
	return f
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
			return 0, nil, errors.New("this is binary data, not UTF-8 text, .npy, " +
				".npz or a level 5 MAT-file (save -v7 writes one)")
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

// scan moves the scanner to the next line. If it fails, it leaves the cause in f.err.
func (f *File) scan() bool {
	if f.err != nil {
		return false
	}
	f.number++
	found := f.scanner.Scan()
	switch err := f.scanner.Err(); {
	case found:
		f.err = cmp.Or(f.ctx.Err(), limits.Memory(parsingOverhead*float64(len(f.scanner.Bytes()))))
	case errors.Is(err, bufio.ErrTooLong):
		f.err = fault.Invalidf("line %d is over the limit of %d MiB: use .npy", f.number, maxLine>>20)
	case err != nil:
		f.err = fault.Invalidf("line %d: %w", f.number, err)
	}
	return found && f.err == nil
}

func trim(text string) string { return strings.Trim(text, " \ufeff\x1a\u00a0") }

// spreadsheetError matches #N/A, #DIV/0!, #VALUE! and their like.
const spreadsheetError = `#(N/A|[A-Z/0]+[!?])`

var (
	startsWithError = regexp.MustCompile(`^` + spreadsheetError)
	quotedField     = regexp.MustCompile(`(^|[,;\t]) *"`)
)

func isComment(text string) bool {
	text = strings.TrimLeft(text, `"`)
	return strings.IndexAny(text[:min(1, len(text))], "#%") == 0 && !startsWithError.MatchString(text) ||
		strings.HasPrefix(text, "```") || strings.HasPrefix(text, "//")
}

// read returns the next line that is not a comment, without any remark after its numbers. A line break within a
// quoted field becomes a space.
func (f *File) read() (l line, ok bool) {
	for f.scan() {
		l = line{f.number, trim(f.scanner.Text())}
		if isComment(l.text) {
			if f.peeked == nil {
				f.comment = strings.TrimLeft(l.text, "#% ")
			}
			continue
		}
		for strings.Count(l.text, `"`)%2 == 1 && quotedField.MatchString(l.text) {
			if f.number-l.number == openingLines || !f.scan() {
				f.err = cmp.Or(f.err, fault.Invalidf("line %d: a quote is not closed", l.number))
				return l, false
			}
			l.text += " " + trim(f.scanner.Text())
		}
		if at := strings.IndexByte(l.text, '#'); at > 0 && isNumeric(l.text[:at]) && isComment(l.text[at:]) {
			l.text = strings.TrimSpace(l.text[:at])
		}
		return l, true
	}
	return l, false
}

// isNumeric reports whether a text has only the characters of numbers, separators and brackets.
func isNumeric(text string) bool { return strings.Trim(text, "0123456789.+-−eEdD/x,; \t[]()") == "" }

// opening returns the first lines, from the first that is not blank, and leaves them to be read again.
func (f *File) opening() []line {
	for len(f.peeked) < openingLines {
		l, ok := f.read()
		if !ok {
			break
		} else if l.text != "" || f.peeked != nil {
			f.peeked = append(f.peeked, l)
		}
	}
	return f.peeked
}

// next takes a line.
func (f *File) next() (l line, ok bool) {
	if len(f.peeked) == 0 {
		return f.read()
	}
	l, f.peeked = f.peeked[0], f.peeked[1:]
	return l, true
}

// lines yields those that are left.
func (f *File) lines(yield func(line) bool) {
	for l, ok := f.next(); ok && yield(l); {
		l, ok = f.next()
	}
}

// Text returns all that is left, without its comments.
func (f *File) Text() (string, error) {
	var text strings.Builder
	for l := range f.lines {
		if text.WriteString(l.text + "\n"); text.Len() > maxLine {
			return "", fault.Invalidf("it is over the limit of %d MiB", maxLine>>20)
		}
	}
	return text.String(), f.err
}
