package text

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

const (
	maxLine = 256 << 20
	// parsingOverhead is the memory that a line takes while it is split, per byte.
	parsingOverhead = 12
)

// decoded returns the text as UTF-8.
func decoded(in *bufio.Reader) *bufio.Reader {
	start, _ := in.Peek(4) // reading reports any error again
	return bufio.NewReaderSize(decode(in, start), 1<<16)
}

// decode converts UTF-16 and UTF-32 to UTF-8. Without a byte-order mark, the zero
// bytes of ASCII characters give UTF-16 away. Code pages matter only in titles.
func decode(r io.Reader, start []byte) io.Reader {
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
			return 0, nil, errors.New("this is binary data, not text, .npy, " +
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

func trim(line string) string { return strings.Trim(line, " \ufeff\x1a\u00a0") }

// eachLine passes each line to add, and counts them as it goes.
func eachLine(ctx context.Context, r io.Reader, count *int, add func(line string) error) (err error) {
	lines := bufio.NewScanner(r)
	lines.Buffer(make([]byte, 1<<16), maxLine)
	lines.Split(splitLines())
	for ctx.Err() == nil && lines.Scan() {
		*count++
		if err = limits.Memory(parsingOverhead * float64(len(lines.Bytes()))); err == nil {
			err = add(lines.Text())
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", *count, err)
		}
	}
	if err := lines.Err(); errors.Is(err, bufio.ErrTooLong) {
		return fault.Invalidf("line %d is over the limit of %d MiB: use .npy", *count+1, maxLine>>20)
	} else if err != nil {
		return fault.Invalidf("line %d: %w", *count+1, err)
	}
	return ctx.Err()
}
