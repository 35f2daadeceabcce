package text

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// An octaveParser reads what Octave's save writes by default: for each value some "# key: value" lines
// and then its numbers. Nothing marks where a struct or a cell array ends. Each states how many values
// it holds, and those follow in the same form, so the parser counts them.
type octaveParser struct {
	wanted    string
	pick      array.Pick
	variables []*octaveVariable // not yet in the listing
	listing   array.Listing
	listed    []*octaveVariable // what loads each variable of that
	open      []*octaveNode     // the latest value, after those that hold it
	line      int
}

// An octaveNode is one value: a variable, a field, a cell, or a part of something that we do not read.
type octaveNode struct {
	kind       string
	dims       []int
	awaitsDims bool
	members    float64         // still to come
	characters float64         // of a string, still to come
	lines      float64         // of that string, so far
	variable   *octaveVariable // that the value is, or is a cell of; nil for any other part
	isCell     bool
	place      array.Place
	level      int // of structs, from 1

	// A struct array is stored field by field, each as a cell array with a cell for each element.
	column  *array.Variable // that field, if this is such a cell array
	holder  string          // the struct array's name
	several bool            // whether that has more than one element
	element int             // the latest, or for any other cell array its latest cell
}

// maxOpen bounds the nesting of what is only skipped. Fields are reached to array.MaxNesting.
const maxOpen = 1000

var octaveStart = regexp.MustCompile(`(^|[\r\n])# name: [^\r\n]*[\r\n]+# type: `)

// IsOctave reports whether the file is a workspace in Octave's text format.
func (f *File) IsOctave() bool { return octaveStart.MatchString(f.head) }

// Variables reads such a workspace. It skips the numbers of variables that a name, if given, cannot mean.
func (f *File) Variables(name string, pick array.Pick) ([]array.Variable, error) {
	p := &octaveParser{wanted: name, pick: pick}
	for f.scan() {
		p.line = f.number
		if err := p.addLine(f.scanner.Text()); err != nil {
			return nil, atLine(p.line, err)
		}
	}
	for len(p.open) > 0 {
		p.close()
	}
	err := cmp.Or(f.err, p.list())
	return p.listing.Variables, err
}

// addLine takes the line as it is in the file, since a string may hold anything.
func (p *octaveParser) addLine(line string) error {
	var node *octaveNode
	if len(p.open) > 0 {
		node = p.open[len(p.open)-1]
	}
	if node != nil && node.inString(line) {
		node.characters -= float64(len(line) + 1)
		node.lines++
		return nil
	}
	line = trim(line)
	key, value, isKeyword := strings.Cut(line, ": ")
	var err error
	switch {
	case key == "# name":
		return p.begin(value)
	case node == nil || line == "":
	case isKeyword && line[0] == '#':
		err = node.addKeyword(key, value)
	case node.awaitsDims:
		err = node.addDims(line)
	case node.variable != nil && node.variable.MayBeChosen(p.wanted):
		err = node.variable.addNumbers(line)
	}
	if err != nil && node.variable != nil {
		node.variable.fail(atLine(p.line, err))
	}
	return nil
}

// begin starts a value, within the nearest open one that lacks members.
func (p *octaveParser) begin(name string) error {
	for len(p.open) > 0 && p.open[len(p.open)-1].members <= 0 {
		p.close()
	}
	if len(p.open) == maxOpen {
		return fault.Invalidf("values lie over the limit of %d levels deep", maxOpen)
	}
	node, listed := new(octaveNode), array.Variable{Name: name[:min(len(name), array.MaxName)]}
	var holder *octaveNode
	if len(p.open) > 0 {
		holder = p.open[len(p.open)-1]
		holder.members--
		if v := holder.variable; v != nil && !v.Cell && !holder.isCell {
			v.described = true // a struct is, before its fields
		}
		node.level, node.place = holder.level, holder.place
	}
	node.level++
	p.open = append(p.open, node)
	switch {
	case holder == nil && name == cellName: // one more than its cell array stated
		return nil
	case holder == nil:
	case holder.column != nil:
		holder.element++
		if node.level--; !p.pick.Keeps(holder.holder, holder.element) {
			return nil
		}
		listed = *holder.column
		if holder.several {
			node.place = node.place.Within("element", holder.element)
		}
	case holder.variable == nil || holder.isCell:
		return nil
	case holder.variable.Cell:
		holder.element++
		node.variable, node.isCell, node.place = holder.variable, true, node.place.Within("cell", holder.element)
		return nil
	case holder.variable.Other == array.Struct, holder.variable.Other == array.StructArray:
		listed.Name = holder.variable.Name + "." + listed.Name
		listed.IsField = true
		listed.InArray = holder.variable.InArray || array.Product(holder.dims) > 1
		if holder.kind == "struct" {
			node.column, node.holder, node.several = &listed, holder.variable.Name, array.Product(holder.dims) > 1
			return nil
		}
	default:
		return nil
	}
	listed.Place = node.place
	node.variable = &octaveVariable{Variable: listed}
	p.variables = append(p.variables, node.variable)
	return p.list()
}

const cellName = "<cell-element>"

// close ends the latest value.
func (p *octaveParser) close() {
	node := p.open[len(p.open)-1]
	p.open = p.open[:len(p.open)-1]
	if node.variable != nil && !node.isCell {
		node.variable.described = true
	}
	if v := node.variable; v != nil && v.MayBeChosen(p.wanted) {
		if err := v.end(node); err != nil {
			v.fail(atLine(p.line, node.place.Blame(err)))
		}
	}
}

// addKeyword takes a "# key: value" line.
func (n *octaveNode) addKeyword(key, value string) error {
	switch key {
	case "# type":
		n.kind = strings.TrimPrefix(value, "global ")
		if n.kind == "lazy_index" { // what find returns: it wraps a matrix
			n.members = 1
		}
		if n.variable != nil {
			n.variable.setKind(n, n.level)
		}
	case "# rows", "# columns":
		return n.addDims(value)
	case "# ndims":
		n.awaitsDims = true
	case "# length":
		length, err := strconv.ParseUint(value, 10, 63)
		if err != nil {
			return fault.Invalidf("%.40q is not a length", value)
		}
		if n.isString() {
			n.characters = float64(length)
		} else { // the fields of a struct or an object, or what a function handle has captured
			n.members = float64(length)
		}
	}
	return nil
}

func (n *octaveNode) isString() bool { return strings.HasSuffix(n.kind, "string") }

// inString reports whether a line is part of a string. Each line of it may have ended in a CR that we
// did not count, so a name that follows within that margin is the next value's.
func (n *octaveNode) inString(line string) bool {
	return n.characters > n.lines || n.characters > 0 && !strings.HasPrefix(line, "# name: ")
}

func (n *octaveNode) addDims(text string) error {
	const maxAxes = 64
	wasAwaited := n.awaitsDims
	n.awaitsDims = false
	for field := range strings.FieldsSeq(text) {
		size, err := strconv.ParseUint(field, 10, 31)
		if err != nil || len(n.dims) == maxAxes {
			return fault.Invalidf("%.40q is not a size", text)
		}
		n.dims = append(n.dims, int(size))
	}
	if n.kind == "cell" {
		n.members = array.Product(n.dims)
	}
	if n.isString() && wasAwaited {
		n.characters = array.Product(n.dims)
	}
	if n.variable != nil {
		n.variable.columnMajor = wasAwaited // as arrays of more than two axes are written
		if !n.isCell {
			n.variable.Shape = n.dims
		}
	}
	return nil
}

// list enters the finished values in the listing, in the order in which they began.
func (p *octaveParser) list() error {
	for ; len(p.variables) > 0 && p.variables[0].described; p.variables = p.variables[1:] {
		v := p.variables[0]
		index, err := p.listing.Add(v.Variable)
		if err != nil {
			return err
		}
		if index == len(p.listed) && v.InArray {
			p.listed = append(p.listed, new(octaveVariable))
		} else if index == len(p.listed) {
			p.listed = append(p.listed, v)
		}
		p.listing.Variables[index].Load = p.listed[index].load
		if v.InArray {
			p.listed[index].gather(v)
		}
	}
	return nil
}
