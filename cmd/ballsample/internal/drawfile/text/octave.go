package text

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// An octaveVariable gathers the numbers of a variable or a field: one array, or a cell array of them.
type octaveVariable struct {
	array.Variable
	current     values // its own numbers, or its current cell's
	columnMajor bool
	described   bool         // so that it can be listed
	result      *array.Array // the array, or the cells that are finished
	written     precision
	err         error // kept until the variable is chosen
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
		return array.OtherCells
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

// setKind takes the type of the variable, or of one of its cells, at a level that counts from 1.
func (v *octaveVariable) setKind(n *octaveNode, level int) {
	kind := octaveKind(n.kind)
	switch {
	case n.isCell && kind != nil:
		v.SpoilCell(n.place)
	case n.isCell:
	case n.kind == "cell":
		v.Cell = true
	case (kind == array.Struct || kind == array.StructArray) && level > array.MaxNesting:
		v.Other = array.DeepStruct
	case strings.HasSuffix(n.kind, "scalar"):
		v.Shape, v.Other = []int{1, 1}, kind
	default:
		v.Other = kind
	}
}

func (v *octaveVariable) fail(err error) { v.err = cmp.Or(v.err, err) }

func (v *octaveVariable) readable() bool { return v.err == nil && v.Other == nil }

func (v *octaveVariable) addNumbers(line string) (err error) {
	if !v.readable() {
		return nil
	}
	for j, field := range strings.Fields(line) {
		err = cmp.Or(err, v.current.add(field, j+1))
	}
	return err
}

// end takes the numbers that the variable, or one of its cells, has gathered.
func (v *octaveVariable) end(n *octaveNode) error {
	if !v.readable() {
		return nil
	}
	if n.kind == "cell" {
		if n.members > 0 || v.result == nil && !slices.Contains(v.Shape, 0) {
			return fault.Invalidf("some of its %s cells are missing", array.Dims(v.Shape))
		}
		return nil
	}
	a, err := v.takeArray(n)
	if err != nil || !n.isCell {
		v.result = a
		return err
	}
	if v.result == nil {
		v.result = new(array.Array)
	}
	return v.result.AppendCell(a)
}

func (v *octaveVariable) takeArray(n *octaveNode) (*array.Array, error) {
	a, dims := new(v.current.Array), n.dims
	v.written.merge(v.current.written)
	v.current = values{}
	if strings.HasSuffix(n.kind, "scalar") {
		dims = []int{1, 1}
	}
	if count := len(a.Data) / a.Parts(); len(dims) < 2 || float64(count) != array.Product(dims) {
		return nil, fault.Invalidf("its size is %s, and it has %s", cmp.Or(array.Dims(dims), "missing"),
			fault.Count(count, "number"))
	}
	for k := 0; k < len(a.Data) && strings.HasPrefix(n.kind, "float"); k++ {
		a.Data[k] = float64(float32(a.Data[k]))
	}
	a.SetShape(v.columnMajor, dims...)
	a.DrawsLast = true
	return a, nil
}

func (v *octaveVariable) load() (*array.Array, error) {
	if v.err != nil {
		return nil, v.err
	}
	v.written.apply(v.result)
	return v.result, nil
}

// gather takes the matrices that one more element of a struct array has in this field.
func (v *octaveVariable) gather(element *octaveVariable) {
	v.fail(element.err)
	if element.result == nil || len(element.result.Data) == 0 || v.err != nil {
		return
	}
	v.result = cmp.Or(v.result, new(array.Array))
	v.written.merge(element.written)
	v.fail(element.Place.Blame(v.result.AppendCell(element.result)))
}
