package text

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

var octaveStart = regexp.MustCompile(`(^|[\r\n])# name: [^\r\n]*[\r\n]+# type: `)

// IsOctave reports whether the file is a workspace as Octave's save writes it by default.
func (f *File) IsOctave() bool { return octaveStart.MatchString(f.head) }

// ReadOctave adds the variables of such a file to w.
func (f *File) ReadOctave(w *array.Workspace) error {
	r := &octaveReader{file: f, workspace: w}
	r.advance()
	for name, found := r.name(); found; name, found = r.name() {
		if err := r.value(array.Top(name)); err != nil {
			return cmp.Or(f.err, atLine(f.number, err))
		}
	}
	return f.err
}

// An octaveReader reads values, each some "# key: value" lines and then its numbers. Nothing marks where a struct
// or a cell array ends. Each states how many values it holds, and those follow in the same form.
type octaveReader struct {
	file      *File
	workspace *array.Workspace
	line      string // the next one
	more      bool   // there is one
}

const namePrefix = "# name: "

func (r *octaveReader) advance() {
	r.more = r.file.scan()
	r.line = r.file.scanner.Text()
}

// withinValue reports whether the next line still belongs to the current value.
func (r *octaveReader) withinValue() bool { return r.more && !strings.HasPrefix(r.line, namePrefix) }

// name moves past the line that names the next value.
func (r *octaveReader) name() (name string, found bool) {
	for r.withinValue() {
		r.advance()
	}
	name, found = trim(strings.TrimPrefix(r.line, namePrefix)), r.more
	r.advance()
	return name, found
}

// value reads a variable, a field or a cell, and all within it.
func (r *octaveReader) value(at array.Place) error {
	const deepest = 1000
	h, err := r.header()
	if at.Depth == deepest {
		err = fault.Invalidf("values lie over the limit of %d levels deep", deepest)
	}
	if err == nil {
		err = r.workspace.Add(at, h.dims, octaveKind(h.kind), func() (*array.Array, error) { return r.numbers(h) })
	}
	elements := array.Product(h.dims)
	switch {
	case err != nil:
		return err
	case h.kind == "cell":
		return r.members(elements, func(k int, _ string) array.Place { return at.Cell(k) })
	case h.kind == "scalar struct":
		return r.members(h.length, func(_ int, field string) array.Place { return r.workspace.Field(at, field, 0, 1) })
	case h.kind != "struct": // the fields of an object, or what a function handle has captured
		return r.members(h.length, func(int, string) array.Place { return at.Inner() })
	}
	// A struct array is stored field by field, each as a cell array with a cell for each element.
	for left := h.length; left > 0 && err == nil && r.more; left-- {
		field, _ := r.name()
		err = r.members(elements, func(k int, _ string) array.Place { return r.workspace.Field(at, field, k, elements) })
	}
	return err
}

// members reads so many values, each at the place that its number or its name gives it.
func (r *octaveReader) members(count float64, placeOf func(k int, name string) array.Place) error {
	for k := 0; float64(k) < count; k++ {
		name, found := r.name()
		if !found {
			return fault.Invalidf("the file is truncated: some cells or fields are missing")
		}
		if err := r.value(placeOf(k, name)); err != nil {
			return err
		}
	}
	return nil
}

type octaveHeader struct {
	kind        string
	dims        []int
	columnMajor bool
	length      float64 // the number of values within it
}

// header reads up to the numbers of an array of floats, or to the end of any other value's own lines.
func (r *octaveReader) header() (h octaveHeader, err error) {
	for err == nil && r.withinValue() {
		line := trim(r.line)
		if line != "" && line[0] != '#' && octaveKind(h.kind) == nil {
			break
		}
		r.advance()
		isText := strings.HasSuffix(h.kind, "string")
		switch key, value, _ := strings.Cut(line, ": "); key {
		case "# type":
			if h.kind = strings.TrimPrefix(value, "global "); strings.HasSuffix(h.kind, "scalar") {
				h.dims = []int{1, 1}
			} else if h.kind == "lazy_index" { // what find returns: it wraps a matrix
				h.length = 1
			}
		case "# rows", "# columns":
			h.dims, err = appendSizes(h.dims, value)
		case "# ndims":
			h.columnMajor = true
			h.dims, err = appendSizes(h.dims, r.line)
			if r.advance(); isText {
				r.skipText(array.Product(h.dims))
			}
		case "# length":
			var length []int
			if length, err = appendSizes(nil, value); isText {
				r.skipText(array.Product(length))
			} else {
				h.length = array.Product(length)
			}
		}
	}
	return h, err
}

func appendSizes(sizes []int, text string) ([]int, error) {
	const maxAxes = 64
	for field := range strings.FieldsSeq(text) {
		size, err := strconv.ParseUint(field, 10, 31)
		if err != nil || len(sizes) == maxAxes {
			return nil, fault.Invalidf("%.40q is not a size", text)
		}
		sizes = append(sizes, int(size))
	}
	return sizes, nil
}

// skipText passes a string, which may hold anything. Each line of it may have ended in a CR that we did not
// count, so a name that follows within that margin is the next value's.
func (r *octaveReader) skipText(characters float64) {
	for lines := 0.0; r.more && characters > lines || characters > 0 && r.withinValue(); lines++ {
		characters -= float64(len(r.line) + 1)
		r.advance()
	}
}

func (r *octaveReader) numbers(h octaveHeader) (*array.Array, error) {
	var v values
	for ; r.withinValue() && !isComment(r.line); r.advance() {
		for j, field := range strings.Fields(trim(r.line)) {
			if err := v.add(field, j+1); err != nil {
				return nil, atLine(r.file.number, err)
			}
		}
	}
	a := v.result()
	if count := len(a.Data) / a.Parts(); len(h.dims) < 2 || float64(count) != array.Product(h.dims) {
		return nil, fault.Invalidf("its size is %s, and it has %s", cmp.Or(array.Dims(h.dims), "missing"),
			fault.Count(count, "number"))
	}
	for k := 0; k < len(a.Data) && strings.HasPrefix(h.kind, "float"); k++ {
		a.Data[k] = float64(float32(a.Data[k]))
	}
	a.SetShape(h.columnMajor, h.dims...)
	a.DrawsLast = true
	return a, nil
}

var octaveFloats = regexp.MustCompile(`^(float )?(complex )?(matrix|scalar)$`)

// octaveKind returns nil for a type whose numbers we read.
func octaveKind(name string) *array.Kind {
	switch {
	case octaveFloats.MatchString(name), name == "null_matrix":
		return nil
	case name == "scalar struct":
		return array.Struct
	case name == "struct":
		return array.StructArray
	case name == "cell":
		return array.Cells
	case strings.HasSuffix(name, "string"):
		return array.Text
	case strings.HasPrefix(name, "sparse"):
		return array.Sparse
	case strings.HasPrefix(name, "bool"):
		return array.Logical
	case strings.HasPrefix(name, "int"), strings.HasPrefix(name, "uint"), name == "lazy_index":
		return array.Integers
	case strings.HasSuffix(name, "range"), strings.HasSuffix(name, "diagonal matrix"), name == "permutation matrix":
		return array.Compact
	}
	return array.Object
}
