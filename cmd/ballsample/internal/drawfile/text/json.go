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
	file    *File
	decoder *json.Decoder
	line    line          // what is left of the latest
	shape   [maxDepth]int // of one array; 0 until known
	rank    int           // the depth of numbers; 0 until known
	element int           // of the outermost array, which errors name since it may be all on one line
}

func readJSON(f *File) (*array.Array, error) {
	p := &jsonParser{file: f}
	p.decoder = json.NewDecoder(p)
	p.decoder.UseNumber() // which keeps the digits
	for count := 0; ; count++ {
		err := p.value(0, 1)
		if errors.Is(err, io.EOF) {
			return p.finish(count)
		} else if err != nil {
			return nil, fmt.Errorf("line %d, element %d: %w", p.line.number, p.element, err)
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

// token returns io.EOF only between whole arrays.
func (p *jsonParser) token(depth int) (json.Token, error) {
	token, err := p.decoder.Token()
	if errors.Is(err, io.EOF) && depth > 0 {
		return nil, fault.Invalidf("the JSON is truncated: an array is not closed")
	} else if err != nil {
		return nil, fault.Invalidf("not JSON arrays of finite numbers: %w", err)
	}
	return token, nil
}

// value reads a number or an array, which stands in some column of an array so deep.
func (p *jsonParser) value(depth, column int) error {
	token, err := p.token(depth)
	switch opens := token == json.Delim('['); {
	case err != nil:
		return err
	case opens && depth == cmp.Or(p.rank, maxDepth):
		return fault.Invalidf("the arrays are nested too deeply, or unevenly")
	case opens:
		return p.array(depth)
	}
	text := fmt.Sprint(cmp.Or[any](token, "null")) // a string may hold a number too
	if p.rank = cmp.Or(p.rank, depth); p.rank != depth || depth == 0 {
		return fault.Invalidf("%.40q stands where an array should", text)
	}
	return p.add(text, column)
}

func (p *jsonParser) array(depth int) error {
	items := 0
	for p.decoder.More() {
		if items++; depth == 0 {
			p.element = items
		}
		if err := p.value(depth+1, items); err != nil {
			return err
		}
	}
	p.shape[depth] = cmp.Or(p.shape[depth], items)
	switch _, err := p.token(depth + 1); {
	case err != nil:
		return err
	case items == 0:
		return fault.Invalidf("a JSON array is empty")
	case items != p.shape[depth]:
		return fault.Invalidf("an array has %s, and those before it have %d", fault.Count(items, "entry"), p.shape[depth])
	}
	return nil
}

func (p *jsonParser) finish(count int) (*array.Array, error) {
	a, shape := p.result(), p.shape[:p.rank]
	if p.rank == 1 {
		shape = []int{1, shape[0]}
	}
	a.Fixed = count > 1
	if a.Fixed {
		shape = append([]int{count}, shape...)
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
