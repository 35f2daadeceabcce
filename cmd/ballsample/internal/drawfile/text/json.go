package text

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// maxDepth is that of a list of matrices of [re,im] pairs.
const maxDepth = 4

// A jsonParser reads JSON arrays of one shape, one after another.
type jsonParser struct {
	values
	file  *File
	line  line          // what is left of the latest
	shape [maxDepth]int // of one array; 0 until known
	items [maxDepth]int // so far, in each open array
	rank  int           // the depth of numbers; 0 until known
	depth int
	count int // arrays finished
}

func readJSON(f *File) (*array.Array, error) {
	p := &jsonParser{file: f}
	decoder := json.NewDecoder(p)
	decoder.UseNumber() // which keeps the digits
	for {
		token, err := decoder.Token()
		switch {
		case errors.Is(err, io.EOF) && p.depth == 0:
			return p.finish()
		case errors.Is(err, io.EOF):
			return nil, fault.Invalidf("the JSON is truncated: an array is not closed")
		case err != nil:
			err = fault.Invalidf("not JSON arrays of finite numbers: %w", err)
		default:
			err = p.addToken(token)
		}
		if err != nil { // the element is named too, since a whole list may be on one line
			return nil, fmt.Errorf("line %d, element %d: %w", p.line.number, p.items[0], err)
		}
	}
}

// Read gives the decoder one line at a time, so that an error can name it.
func (p *jsonParser) Read(buffer []byte) (int, error) {
	if p.line.text == "" {
		l, ok := p.file.next()
		if !ok {
			return 0, io.EOF
		}
		p.line = line{l.number, l.text + "\n"}
	}
	n := copy(buffer, p.line.text)
	p.line.text = p.line.text[n:]
	return n, nil
}

func (p *jsonParser) addToken(token json.Token) error {
	if token == json.Delim(']') {
		return p.closeArray()
	}
	if p.depth > 0 {
		p.items[p.depth-1]++
	}
	switch opens := token == json.Delim('['); {
	case opens && p.depth == cmp.Or(p.rank, maxDepth):
		return fault.Invalidf("the arrays are nested too deeply, or unevenly")
	case opens:
		p.items[p.depth] = 0
		p.depth++
		return nil
	}
	number, isNumber := token.(json.Number)
	text := string(number)
	if !isNumber { // a string may hold one too
		text = fmt.Sprint(cmp.Or[any](token, "null"))
	}
	if p.rank = cmp.Or(p.rank, p.depth); p.rank != p.depth || p.depth == 0 {
		return fault.Invalidf("%.40q stands where an array should", text)
	}
	return p.add(text, p.items[p.depth-1])
}

func (p *jsonParser) closeArray() error {
	p.depth--
	size, items := &p.shape[p.depth], p.items[p.depth]
	*size = cmp.Or(*size, items)
	switch {
	case items == 0:
		return fault.Invalidf("a JSON array is empty")
	case items != *size:
		return fault.Invalidf("an array has %s, and those before it have %d", fault.Count(items, "entry"), *size)
	case p.depth == 0:
		p.count++
	}
	return nil
}

func (p *jsonParser) finish() (*array.Array, error) {
	a, shape := p.result(), p.shape[:p.rank]
	if p.rank == 1 {
		shape = []int{1, shape[0]}
	}
	a.Fixed = p.count > 1
	if a.Fixed {
		shape = append([]int{p.count}, shape...)
	}
	a.SetShape(false, shape...)
	if last := len(shape) - 1; p.rank >= 3 && shape[last] == 2 && !a.Complex {
		pairs := *a
		pairs.Complex = true
		pairs.SetShape(false, shape[:last]...)
		if len(shape) == 3 { // one complex matrix, or a list of real ones with two columns
			pairs.Twin = a
		}
		a = &pairs
	}
	return a, a.Check()
}
