package text

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/limits"
)

// An octaveParser reads what Octave's save writes by default: for each variable some
// "# key: value" lines and then its numbers. The fields of a struct pass for variables.
type octaveParser struct {
	wanted    string // if not empty, the other variables' numbers are skipped
	variables []*octaveVariable
	line      int
}

type octaveVariable struct {
	array.Variable
	octaveValue             // its own, or its current cell's
	cells       array.Array // those finished
	written     precision
	err         error // kept until the variable is chosen
}

// An octaveValue is one numeric array.
type octaveValue struct {
	values
	kind        string
	dims        []int
	awaitsDims  bool
	columnMajor bool // as arrays of more than two axes are written
}

var octaveNumeric = regexp.MustCompile(`^(float )?(complex )?(matrix|scalar)$`)

func (p *octaveParser) addLine(line string) error {
	p.line++
	key, value, isKeyword := strings.Cut(line, ": ")
	if key == "# name" && value != "<cell-element>" {
		p.variables = append(p.variables, &octaveVariable{Variable: array.Variable{Name: value}})
		return limits.Variables(len(p.variables))
	}
	if len(p.variables) == 0 || line == "" {
		return nil
	}
	v := p.variables[len(p.variables)-1]
	var err error
	switch {
	case v.err != nil || v.Other != "":
	case isKeyword && line[0] == '#':
		err = v.addKeyword(key, value)
	case v.awaitsDims:
		v.awaitsDims, v.columnMajor = false, true
		err = v.addDims(line)
	case p.wanted == "" || p.wanted == v.Name:
		for j, field := range strings.Fields(line) {
			err = cmp.Or(err, v.add(field, j+1, &v.written))
		}
	}
	if err != nil {
		v.err = fmt.Errorf("line %d: %w", p.line, err)
	}
	return nil
}

func (v *octaveVariable) addKeyword(key, value string) error {
	switch key {
	case "# name":
		return v.endCell()
	case "# type":
		v.kind = strings.TrimPrefix(value, "global ")
		switch {
		case v.kind == "cell" && !v.Cell:
			v.Cell = true
		case octaveNumeric.MatchString(v.kind):
		case v.Cell:
			v.Cell, v.Other = false, "cell of other things"
		default:
			v.Other = v.kind[:min(len(v.kind), 40)]
		}
	case "# rows", "# columns":
		return v.addDims(value)
	case "# ndims":
		v.awaitsDims = true
	}
	return nil
}

func (v *octaveVariable) addDims(text string) error {
	const maxAxes = 64
	for field := range strings.FieldsSeq(text) {
		size, err := strconv.ParseUint(field, 10, 31)
		if err != nil || len(v.dims) == maxAxes {
			return fault.Invalidf("%.40q is not a size", text)
		}
		v.dims = append(v.dims, int(size))
	}
	if !v.Cell || v.kind == "cell" {
		v.Shape = v.dims
	}
	return nil
}

func (v *octaveVariable) endCell() error {
	ended := v.octaveValue
	v.octaveValue = (octaveValue{})
	if ended.kind == "cell" || len(ended.Data) == 0 && !slices.Contains(ended.dims, 0) {
		return nil // the count of cells shows any that is missing
	}
	cell, err := ended.array()
	if err == nil {
		err = v.cells.AppendCell(cell)
	}
	return err
}

func product(sizes []int) float64 {
	p := 1.0
	for _, size := range sizes {
		p *= float64(size)
	}
	return p
}

func (v *octaveValue) array() (*array.Array, error) {
	a := &v.Array
	if strings.HasSuffix(v.kind, "scalar") {
		v.dims = []int{1, 1}
	}
	if count := len(a.Data) / a.Parts(); len(v.dims) < 2 || float64(count) != product(v.dims) {
		return nil, fault.Invalidf("its size is %s, and it has %d numbers",
			cmp.Or(array.Dims(v.dims), "missing"), count)
	}
	for k := 0; k < len(a.Data) && strings.HasPrefix(v.kind, "float"); k++ {
		a.Data[k] = float64(float32(a.Data[k]))
	}
	a.SetShape(v.columnMajor, v.dims...)
	a.DrawsLast = true
	return a, nil
}

func (v *octaveVariable) load() (a *array.Array, err error) {
	if v.err != nil {
		return nil, v.err
	}
	if !v.Cell {
		a, err = v.array()
	} else {
		a, err = &v.cells, v.endCell()
		if err == nil && (a.Shape == nil || float64(a.Shape[0]) != product(v.Shape)) {
			err = fault.Invalidf("some of its %s cells are missing", array.Dims(v.Shape))
		}
	}
	if err == nil {
		v.written.apply(a)
	}
	return a, err
}

func (p *octaveParser) finish() (*array.Array, error) {
	variables := make([]array.Variable, len(p.variables))
	for i, v := range p.variables {
		variables[i] = v.Variable
		variables[i].Load = v.load
	}
	return array.Choose(variables, p.wanted)
}
