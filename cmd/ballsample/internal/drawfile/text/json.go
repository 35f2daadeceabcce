package text

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// maxDepth is that of a list of matrices of [re,im] pairs.
const maxDepth = 4

// A jsonParser reads JSON arrays of one shape, each on any number of lines. It is our
// own because encoding/json would hold a long list several times over, and forget its digits.
type jsonParser struct {
	values
	shape    [maxDepth]int // of one array; 0 until known
	items    [maxDepth]int // so far, in each open array
	rank     int           // the depth of numbers; 0 until known
	depth    int
	count    int  // arrays finished
	needItem bool // after a comma
}

func (p *jsonParser) addLine(line string) error {
	for line = strings.TrimSpace(line); line != ""; line = strings.TrimSpace(line) {
		length := len(line)
		if end := strings.IndexAny(line, "[], \t"); end >= 0 {
			length = max(1, end)
		}
		if err := p.addToken(line[:length]); err != nil {
			return p.inElement(err)
		}
		line = line[length:]
	}
	return nil
}

// inElement adds which item of the outermost array is being read, since a whole list may be on one line.
func (p *jsonParser) inElement(err error) error {
	if p.depth == 0 || p.items[0] == 0 {
		return err
	}
	return fmt.Errorf("%w, in element %d", err, p.items[0])
}

func (p *jsonParser) addToken(token string) error {
	afterItem := p.depth > 0 && p.items[p.depth-1] > 0 && !p.needItem
	if p.list && p.depth > 0 && p.items[p.depth-1] > 0 { // NumPy prints no commas, and Python may print a last one
		afterItem = token == "]" || token == "," && afterItem
	}
	switch {
	case token == "," && afterItem:
		p.needItem = true
		return nil
	case token == "]" && afterItem:
		p.needItem = false
		return p.closeArray()
	case token == "]" && p.depth > 0 && !p.needItem:
		return fault.Invalidf("a JSON array is empty")
	case token == "," || token == "]" || afterItem || p.depth == 0 && token != "[":
		return fault.Invalidf("not JSON arrays of numbers: %.40q is out of place", token)
	}
	p.needItem = false
	if p.depth > 0 {
		p.items[p.depth-1]++
	}
	if token != "[" {
		p.rank = cmp.Or(p.rank, p.depth)
		if p.rank != p.depth {
			return fault.Invalidf("%.40q stands where an array should", token)
		}
		return p.add(strings.Trim(token, `"`), p.items[p.depth-1], &p.written)
	}
	if p.depth == cmp.Or(p.rank, maxDepth) {
		return fault.Invalidf("the arrays are nested too deeply, or unevenly")
	}
	p.items[p.depth] = 0
	p.depth++
	return nil
}

func (p *jsonParser) closeArray() error {
	p.depth--
	size := &p.shape[p.depth]
	*size = cmp.Or(*size, p.items[p.depth])
	if *size != p.items[p.depth] {
		return fault.Invalidf("an array has %s, and those before it have %d",
			fault.Count(p.items[p.depth], "entry"), *size)
	}
	if p.depth == 0 {
		p.count++
	}
	return nil
}

func (p *jsonParser) finish() (*array.Array, error) {
	if p.depth > 0 {
		return nil, fault.Invalidf("the JSON is truncated: an array is not closed")
	}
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
