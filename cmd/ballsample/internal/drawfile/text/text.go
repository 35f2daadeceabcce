// Package text reads matrices from tables of numbers, from JSON and from Octave's text format.
package text

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A parser takes a file line by line.
type parser interface {
	addLine(line string) error
	finish() (*array.Array, error)
}

var (
	octaveStart     = regexp.MustCompile(`(^|[\r\n])# name: [^\r\n]*[\r\n]+# type: `)
	jsonStart       = regexp.MustCompile(`^(\{|\[\s*([-\[\]".0-9]|$))`)
	startsWithError = regexp.MustCompile(`^` + spreadsheetError)
)

// headLen bytes are enough to recognise a format.
const headLen = 4096

// Read tells the formats apart by content. Only Octave's has variables to choose from.
func Read(ctx context.Context, in *bufio.Reader, variable string) (*array.Array, error) {
	return read(ctx, in, variable, syntax{})
}

func read(ctx context.Context, in *bufio.Reader, variable string, s syntax) (*array.Array, error) {
	in = decoded(in)
	peeked, _ := in.Peek(headLen)
	head := string(peeked)
	var p parser
	isOctave := octaveStart.MatchString(head)
	if isOctave {
		name, pick := array.SplitName(variable)
		p = &octaveParser{wanted: name, pick: pick}
	} else if variable != "" {
		return nil, fault.Invalidf("this text has no variables: leave out --variable")
	}
	lines := 0
	err := eachLine(ctx, in, &lines, func(line string) error {
		if isOctave {
			return p.addLine(line)
		}
		if line = trim(line); isComment(line) {
			return nil
		}
		if s.list {
			line = tidyList(line)
		}
		switch {
		case p == nil && line == "":
			return nil
		case p == nil && jsonStart.MatchString(line):
			p = &jsonParser{values: values{syntax: s}}
		case p == nil:
			p = &tableParser{values: values{syntax: s}, line: &lines}
		}
		return p.addLine(line)
	})
	var a *array.Array
	if p == nil && err == nil {
		return nil, errNoMatrices
	} else if err == nil {
		a, err = p.finish()
		if err != nil && !isOctave && !errors.Is(err, errNoMatrices) {
			err = fmt.Errorf("line %d: %w", lines, err)
		}
	}
	if errors.Is(err, fs.ErrInvalid) && !isOctave {
		return nil, cmp.Or(foreign(head), err)
	}
	return a, err
}

var errNoMatrices = fault.Invalidf("it holds no matrices: the file is empty, or has no numbers")

func isComment(line string) bool {
	line = strings.TrimLeft(line, `"`)
	return strings.IndexAny(line[:min(1, len(line))], "#%") == 0 && !startsWithError.MatchString(line) ||
		strings.HasPrefix(line, "```") || strings.HasPrefix(line, "//")
}

// foreign names a format that we do not read, once reading has failed.
func foreign(head string) error {
	const number = `[-+]?[\d.]+(e[-+]?\d+)?`
	for _, kind := range [][2]string{
		{`^\s*tensor\(\[`, "a printed PyTorch tensor: save it with numpy.save(file, tensor.numpy())"},
		{
			`^\s*(\w+ *= *)?\[ *` + number + `[^\[\]]*;`,
			"a MATLAB or Julia literal: save the array with save -v7, or as CSV",
		},
		{
			`^\s*(\[?(array|matrix)\(\[|\[+ *` + number + `([-+]\S+j)?( +[-+\d.]|\]\s+\[))`,
			"a printed NumPy array: save it with numpy.save",
		},
		{
			`^\s*(\w+\(:,:,\d+\) =|\w+ =\s*$|Columns \d+ (through|and) )`,
			"MATLAB's or Octave's display of an array: save it with save -v7",
		},
		{`^\s*(, , 1\s*$|\[,1\])`, "R's display of an array: save it with write.table"},
		{`^\d+(×\d+)+ (Array|Matrix)\{`, "Julia's display of an array: save it with writedlm"},
		{
			`^\[\d+ rows x \d+ columns\]| \.\.\. `,
			"a printed table with entries left out: save the data itself, as with to_csv",
		},
		{`^%%MatrixMarket`, "a Matrix Market file: save it as .npy or CSV"},
		{`\A\s*\{\s*\{`, "a Mathematica or C list: export it as JSON or CSV"},
		{`\A\s*\[?\s*\{\s*"`, "a JSON object: save the lists of numbers alone, as pandas does with orient='values'"},
		{`\A\s*<[?a-zA-Z]`, "XML or HTML: save it as CSV"},
		{`^- - `, "YAML: save it as JSON"},
		{`\\begin\{`, "LaTeX: save it as CSV"},
	} {
		if regexp.MustCompile(`(?m)` + kind[0]).MatchString(head) {
			return fault.Invalidf("this looks like %s", kind[1])
		}
	}
	return nil
}
