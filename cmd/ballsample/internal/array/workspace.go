package array

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// A Workspace gathers a file's variables in one pass, while the reader of its format walks through their fields
// and cells. It lists them all, and loads only those that could be the one asked for.
type Workspace struct {
	// Admit, if not nil, may refuse to load so many entries.
	Admit func(count float64) error

	wanted    string         // a dotted name, or empty for the only variable that could hold draws
	picked    map[string]int // the element, from 1, that is wanted of a struct array; of any other, all are
	variables []*variable
	byName    map[string]*variable
}

var indexed = regexp.MustCompile(`^(.+)\( *(\d{1,18}) *\)$`)

// NewWorkspace takes a name such as Delta, runs.Delta or runs(2).Delta, or none.
func NewWorkspace(name string) *Workspace {
	w := &Workspace{picked: map[string]int{}, byName: map[string]*variable{}}
	parts := strings.Split(name, ".")
	for i, part := range parts {
		if match := indexed.FindStringSubmatch(part); match != nil && i <= MaxNesting {
			parts[i] = match[1]
			w.picked[strings.Join(parts[:i+1], ".")], _ = strconv.Atoi(match[2])
		}
	}
	w.wanted = strings.Join(parts, ".")
	return w
}

// A Place says where a value lies.
type Place struct {
	name    string // dotted, and the same for all the elements of a struct array and all the cells of a cell array
	trail   string // which of those, as in "element 2, cell 3"
	Depth   int
	isCell  bool
	inArray bool // within a struct array
	Hidden  bool // so that the value is passed over
}

// Top returns the place of a variable.
func Top(name string) Place { return Place{name: name[:min(len(name), MaxName)]} }

// Inner returns the place of a part that is passed over.
func (p Place) Inner() Place {
	p.Depth, p.Hidden = p.Depth+1, true
	return p
}

// Cell returns the place of a cell, which counts from 0.
func (p Place) Cell(k int) Place {
	p.Depth, p.Hidden, p.isCell = p.Depth+1, p.Hidden || p.isCell, true
	p.trail += fmt.Sprint(", cell ", k+1)
	return p
}

// Field returns the place of a field in element k, from 0, of a struct with so many elements.
func (w *Workspace) Field(p Place, name string, k int, elements float64) Place {
	picked, isPicked := w.picked[p.name]
	p.Hidden = p.Hidden || p.isCell || p.Depth >= MaxNesting || isPicked && picked != k+1
	p.name += "." + name[:min(len(name), MaxName)]
	p.Depth++
	if elements > 1 {
		p.trail += fmt.Sprint(", element ", k+1)
		p.inArray = true
	}
	return p
}

func (p Place) String() string { return strings.TrimPrefix(p.trail, ", ") }

// Blame names the element or the cell in an error, if there is one.
func (p Place) Blame(err error) error {
	if p.trail == "" || err == nil {
		return err
	}
	return fmt.Errorf("%v: %w", p, err)
}

// Add takes the next value. Its kind is nil for an array of floats, whose numbers load reads if they are needed.
// An error from load is kept until that variable is chosen.
func (w *Workspace) Add(at Place, shape []int, kind *Kind, load func() (*Array, error)) error {
	if at.Hidden {
		return nil
	}
	if at.Depth == 0 && w.byName[at.name] != nil { // as after save -append, which replaces it
		replaced := func(v *variable) bool { return v.name == at.name || v.within(at.name) }
		w.variables = slices.DeleteFunc(w.variables, replaced)
		maps.DeleteFunc(w.byName, func(_ string, v *variable) bool { return replaced(v) })
	}
	v := w.byName[at.name]
	if v == nil {
		v = &variable{name: at.name, isField: at.Depth > 0, shape: []int{0, 0}, sample: new(Array)}
		w.variables, w.byName[at.name] = append(w.variables, v), v
	}
	v.describe(at, shape, kind)
	if kind == nil && v.other == nil && v.err == nil && w.wants(v) {
		v.err = at.Blame(w.gather(v, at, Product(shape), load))
	}
	return limits.Variables(len(w.variables))
}

func (w *Workspace) wants(v *variable) bool {
	return w.wanted == "" || v.name == w.wanted || v.within(w.wanted)
}

// gather adds so many entries to a variable's sample.
func (w *Workspace) gather(v *variable, at Place, count float64, load func() (*Array, error)) error {
	const large = 1 << 20 // entries, which are not worth loading if the choice is going to be refused
	isRival := func(other *variable) bool { return other != v && w.wants(other) && other.likeness() == likeMatrix }
	switch {
	case count == 0 && at.isCell:
		return fault.Invalidf("it is empty, as after a loop that was cut short: delete the empty ones%s", saveAgain)
	case count == 0:
		return nil
	case count > large && slices.ContainsFunc(w.variables, isRival):
		return fault.Invalidf("choose it with --variable")
	case w.Admit != nil:
		if err := w.Admit(count + float64(len(v.sample.Data))); err != nil {
			return err
		}
	}
	a, err := load()
	if err == nil && (at.isCell || at.inArray) {
		return v.sample.appendMatrices(a)
	}
	v.sample = a
	return fault.Damaged(err)
}

// Product multiplies sizes, in float64 so that it cannot overflow.
func Product(sizes []int) float64 {
	p := 1.0
	for _, size := range sizes {
		p = min(p*float64(size), 1e30)
	}
	return p
}
