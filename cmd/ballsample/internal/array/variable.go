package array

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// A variable is one of the things in a file, or a field of a struct there. A field of a struct array is one
// variable, to whose sample every element gives its matrices.
type variable struct {
	name    string
	isField bool
	shape   []int
	isCell  bool   // a cell array of matrices
	other   *Kind  // what it is, if it cannot hold draws
	culprit string // the first element or cell that made it so

	elements, emptyElements int // of a struct array: those that hold something here, and the others
	firstEmpty              string

	sample *Array
	err    error // from loading it
}

// describe takes the variable's value, or that of one of its elements or cells.
func (v *variable) describe(at Place, shape []int, kind *Kind) {
	isEmpty := slices.Contains(shape, 0)
	switch {
	case at.isCell:
		if kind != nil && v.other == nil {
			v.isCell, v.other, v.culprit = false, mixedCells, at.String()
		}
		return
	case at.inArray && isEmpty:
		v.emptyElements++
		v.firstEmpty = cmp.Or(v.firstEmpty, at.String())
		return
	case at.inArray:
		v.elements++
	}
	if v.isEmpty() {
		v.shape, v.isCell = shape, kind == Cells
	}
	if (kind == Struct || kind == StructArray) && at.Depth == MaxNesting {
		kind = deepStruct
	}
	if kind != nil && kind != Cells && v.other == nil {
		v.other, v.culprit = kind, at.String()
	}
}

func (v *variable) isStruct() bool { return v.other == Struct || v.other == StructArray }
func (v *variable) isEmpty() bool  { return slices.Contains(v.shape, 0) }
func (v *variable) isLone() bool   { return !v.isCell && v.elements <= 1 && len(v.shape) <= 2 }

func (v *variable) within(name string) bool { return v.isField && strings.HasPrefix(v.name, name+".") }

func (v *variable) longAxes() int {
	return len(slices.DeleteFunc(slices.Clone(v.shape), func(size int) bool { return size == 1 }))
}

// mayHide reports whether draws could lie within something that we cannot read.
func (v *variable) mayHide() bool {
	opaque := slices.Contains([]*Kind{Object, mixedCells, deepStruct}, v.other) || v.other == NotFloats && v.shape == nil
	return !v.isEmpty() && (opaque || v.isUnreadable() && v.longAxes() > 1)
}

// isUnreadable reports whether it may hold numbers, in a form that we do not read.
func (v *variable) isUnreadable() bool { return v.other != nil && v.other != Text && !v.isStruct() }

// likeness says how much a variable looks like draws: 0 not at all, and then a number, a vector and a matrix.
// A radius or a list of seeds that was saved beside them should not have to be ruled out.
func (v *variable) likeness() int {
	switch {
	case v.other != nil || v.isEmpty():
		return 0
	case v.isCell || len(v.shape) > 2:
		return likeMatrix
	}
	return 1 + v.longAxes()
}

const likeNumber, likeMatrix = 1, 3

// shortName keeps the end of a long name, which tells fields apart.
func (v *variable) shortName() string {
	const longest = 200
	if len(v.name) > longest {
		return "…" + strings.ToValidUTF8(v.name[len(v.name)-longest:], "")
	}
	return cmp.Or(v.name, "an unnamed array")
}

func (v *variable) String() string {
	kind := ""
	if v.other != nil {
		kind = v.other.name
	} else if v.isCell {
		kind = Cells.name
	}
	if v.culprit != "" && !v.isStruct() {
		kind += " at " + v.culprit
	} else if v.elements > 1 {
		kind = strings.TrimSpace(fmt.Sprintf("%s in each of %d", kind, v.elements))
	}
	return fmt.Sprintf("%s (%s)", v.shortName(), strings.TrimSpace(Dims(v.shape[:min(len(v.shape), 8)])+" "+kind))
}

// refusal says why it cannot be read, and what to do.
func (v *variable) refusal() string {
	text := strings.ReplaceAll("NAME "+v.other.refusal, "NAME", v.shortName())
	if v.culprit != "" {
		text += "; the first that is no matrix of floats is in " + v.culprit
	}
	return text
}
