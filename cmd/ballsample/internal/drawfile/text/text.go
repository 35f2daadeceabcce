// Package text reads matrices and lists from tables of numbers, from JSON and from Octave's text format.
package text

import (
	"cmp"
	"errors"
	"io/fs"
	"regexp"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

var (
	jsonStart    = regexp.MustCompile(`^(\{|\[\s*([-\[\]".0-9NI]|null|$))`)
	errNoNumbers = fault.Invalidf("the file is empty, or has no numbers")
)

// Matrices reads JSON or a table.
func (f *File) Matrices() (a *array.Array, err error) {
	if f.startsWith(jsonStart) {
		a, err = readJSON(f)
	} else {
		a, err = newTable(f, nil).matrices(f)
	}
	return a, f.cause(err)
}

func (f *File) startsWith(pattern *regexp.Regexp) bool {
	return len(f.opening()) > 0 && pattern.MatchString(f.opening()[0].text)
}

// cause returns the likeliest reason for which reading failed, or nil if it did not.
func (f *File) cause(err error) error {
	err = cmp.Or(f.err, err)
	if errors.Is(err, fs.ErrInvalid) {
		return cmp.Or(foreign(f.head), err)
	}
	return err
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
