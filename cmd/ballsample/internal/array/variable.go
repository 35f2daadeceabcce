package array

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A Variable is one of several things in a file, or a field of a struct there.
type Variable struct {
	Name    string // dotted, for a field
	IsField bool
	InArray bool // a field of a struct array, whose elements all give their matrices to one sample
	Shape   []int
	Cell    bool  // a cell array of matrices
	Other   *Kind // what it is, if it cannot hold draws
	Load    func() (*Array, error)
	// Place is where this value lies. Culprit is where the first value lies that made the whole variable an Other.
	Place, Culprit Place

	elements, empty int // of that struct array: those that hold something here, and the others
	firstEmpty      Place
}

// SpoilCell marks a cell array as one with something else than a matrix at this place.
func (v *Variable) SpoilCell(at Place) {
	if v.Other == nil {
		v.Cell, v.Other, v.Culprit = false, OtherCells, at
	}
}

func (v Variable) refusal() string {
	if v.Culprit == "" {
		return v.Other.refusal(shortName(v.Name))
	}
	return fmt.Sprintf("%s; the first that is no matrix of floats is in %s", v.Other.refusal(shortName(v.Name)), v.Culprit)
}

func (v Variable) isStruct() bool { return v.Other == Struct || v.Other == StructArray }
func (v Variable) isEmpty() bool  { return slices.Contains(v.Shape, 0) }
func (v Variable) isLone() bool {
	return !v.Cell && v.elements <= 1 && v.longAxes() <= 2 && len(v.Shape) <= 2
}

// mayHide reports whether draws could lie within something that we cannot read.
func (v Variable) mayHide() bool {
	opaque := slices.Contains([]*Kind{Object, OtherCells, DeepStruct}, v.Other) || v.Other == NotFloats && v.Shape == nil
	return !v.isEmpty() && (opaque || v.Other != nil && v.Other != Text && !v.isStruct() && v.longAxes() > 1)
}

// shortName keeps the end of a long name, which tells fields apart.
func shortName(name string) string {
	const longest = 200
	if len(name) > longest {
		return "…" + strings.ToValidUTF8(name[len(name)-longest:], "")
	}
	return name
}

func (v Variable) String() string {
	kind := ""
	if v.Cell {
		kind = "cell"
	} else if v.Other != nil {
		kind = v.Other.Name
	}
	if v.Culprit != "" && !v.isStruct() {
		kind += fmt.Sprint(" at ", v.Culprit)
	} else if v.elements > 1 {
		kind = strings.TrimSpace(fmt.Sprintf("%s in each of %d", kind, v.elements))
	}
	return fmt.Sprintf("%s (%s)", shortName(v.Name), strings.TrimSpace(Dims(v.Shape[:min(len(v.Shape), 8)])+" "+kind))
}

// MayBeChosen reports whether [Choose] could load the variable, given this name.
func (v Variable) MayBeChosen(name string) bool {
	return name == "" || v.Name == name || v.within(name) || v.endsIn(name)
}

func (v Variable) within(name string) bool { return v.IsField && strings.HasPrefix(v.Name, name+".") }
func (v Variable) endsIn(name string) bool { return v.IsField && strings.HasSuffix(v.Name, "."+name) }

func (v Variable) longAxes() int {
	return len(slices.DeleteFunc(slices.Clone(v.Shape), func(size int) bool { return size == 1 }))
}

// likeness says how much a variable looks like draws: 0 not at all, and then a number, a vector and a matrix.
// A radius or a list of seeds that was saved beside them should not have to be ruled out.
func (v Variable) likeness() int {
	switch {
	case v.Other != nil || v.isEmpty():
		return 0
	case v.Cell || len(v.Shape) > 2:
		return likeMatrix
	}
	return 1 + v.longAxes()
}

const likeNumber, likeMatrix = 1, 3

// promise ranks variables by their likeness. Among equals, a variable comes before a struct's field,
// and that before a field of a struct array.
func (v Variable) promise() int {
	switch rank := 3 * v.likeness(); {
	case rank == 0 || !v.IsField:
		return rank
	case v.InArray:
		return rank - 2
	default:
		return rank - 1
	}
}

func where(variables []Variable, keep func(Variable) bool) []Variable {
	return slices.DeleteFunc(slices.Clone(variables), func(v Variable) bool { return !keep(v) })
}

// Choose loads the named variable, or with no name the only one that could hold draws.
func Choose(variables []Variable, name string) (*Array, error) {
	variables = lastSaved(variables)
	chosen, err := mostPromising(variables)
	if name != "" {
		chosen, err = named(variables, name)
	}
	if err != nil {
		return nil, err
	}
	warnings, err := doubts(variables, chosen, name)
	if err != nil {
		return nil, err
	}
	a, err := chosen.Load()
	if err == nil {
		err = a.Check()
	}
	if err != nil {
		return nil, fmt.Errorf("variable %s: %w", shortName(chosen.Name), err)
	}
	switch {
	case chosen.Name == name:
	case chosen.endsIn(name) && !chosen.within(name):
		a.Warnings = append(a.Warnings, fmt.Sprintf("there is no variable %s, so this is the field %v", name, chosen))
	case len(variables) > 1:
		a.Notes = append(a.Notes, fmt.Sprint("read the variable ", chosen))
	}
	if arrays := where(variables, func(v Variable) bool { return v.likeness() > likeNumber }); len(arrays) > 1 {
		a.Rival = errSeveral(arrays)
	}
	a.Warnings = append(a.Warnings, warnings...)
	return a, nil
}

// doubts says what else could be the draws, if it was we who chose among the variables.
func doubts(variables []Variable, chosen Variable, name string) (warnings []string, _ error) {
	if chosen.empty > 0 {
		warnings = append(warnings,
			fmt.Sprintf("%s is empty in %s, starting with %s", shortName(chosen.Name),
				fault.Count(chosen.empty, "element"), chosen.firstEmpty))
	}
	if name != "" && !chosen.within(name) {
		return warnings, nil
	}
	others := where(variables, func(v Variable) bool { return v.Name != chosen.Name && (name == "" || v.within(name)) })
	rivals := where(others, func(v Variable) bool { return v.likeness() == chosen.likeness() })
	if chosen.isLone() && slices.ContainsFunc(rivals, func(v Variable) bool { return v.InArray }) {
		return nil, errSeveral(append([]Variable{chosen}, rivals...))
	}
	if len(rivals) > 0 {
		warnings = append(warnings, fmt.Sprintf("this tests %v, but the draws could also be %s: choose with --variable",
			chosen, list(rivals)))
	}
	if unread := where(others, Variable.mayHide); len(unread) > 0 && chosen.isLone() {
		warnings = append(warnings, fmt.Sprintf("this tests the one matrix %v, and cannot look into %s; %s",
			chosen, list(unread), unread[0].refusal()))
	}
	return warnings, nil
}

// lastSaved drops a variable, with its fields, if the file has a later one of its name, as after save -append.
func lastSaved(variables []Variable) (kept []Variable) {
	last := map[string]int{}
	for i, v := range variables {
		if !v.IsField {
			last[v.Name] = i
		}
	}
	current := false // fields follow their struct
	for i, v := range variables {
		if !v.IsField {
			current = last[v.Name] == i
		}
		if current {
			kept = append(kept, v)
		}
	}
	return kept
}

func mostPromising(variables []Variable) (Variable, error) {
	best := 0
	for _, v := range variables {
		best = max(best, v.promise())
	}
	// A matrix that we cannot read is more likely to be the draws than a number beside it.
	unread := where(variables, func(v Variable) bool {
		return v.Other != nil && v.Other != Text && !v.isStruct() && (best == 0 || v.longAxes() > 1)
	})
	candidates := where(variables, func(v Variable) bool { return v.promise() == best })
	switch {
	case best <= 3*likeNumber && len(unread) > 0:
		return Variable{}, fault.Invalidf("no matrices of floats to test; it holds %s; %s",
			list(variables), unread[0].refusal())
	case best == 0:
		return Variable{}, fault.Invalidf("no array of floats to test; it holds %s", list(variables))
	case len(candidates) > 1:
		return Variable{}, errSeveral(candidates)
	}
	return candidates[0], nil
}

func errMissing(variables []Variable, name string) error {
	return fault.Invalidf("there is no variable %q; it holds %s", shortName(name), list(variables))
}

// A SeveralError lists the variables among which only the user can choose.
type SeveralError string

func (e SeveralError) Error() string {
	return fmt.Sprintf("several arrays could be the draws: %s; choose one with --variable NAME", string(e))
}

func errSeveral(candidates []Variable) error {
	return fault.Invalidf("%w", SeveralError(list(candidates)))
}

// named finds a variable by its whole name. The name of a struct stands for its one field of draws. Only
// if no variable has the name may it be the end of a field's.
func named(variables []Variable, name string) (Variable, error) {
	if at := slices.IndexFunc(variables, func(v Variable) bool { return v.Name == name }); at >= 0 {
		v := variables[at]
		fields := where(variables, func(field Variable) bool { return field.within(name) })
		switch {
		case slices.ContainsFunc(fields, func(field Variable) bool { return field.promise() > 0 }):
			return mostPromising(fields)
		case v.Other != nil:
			return v, fault.Invalidf("variable %s", v.refusal())
		case v.promise() == 0:
			return v, fault.Invalidf("variable %v is empty", v)
		}
		return v, nil
	}
	for _, v := range variables {
		rest, leads := strings.CutPrefix(name, v.Name)
		if leads && v.Other != nil && !v.isStruct() && strings.ContainsAny(rest[:1], ".({") {
			return v, fault.Invalidf("variable %s", v.refusal())
		}
	}
	fields := where(variables, func(v Variable) bool { return v.endsIn(name) && v.promise() > 0 })
	if plain := where(fields, func(v Variable) bool { return !v.InArray }); len(plain) > 0 {
		fields = plain
	}
	switch len(fields) {
	case 0:
		return Variable{}, errMissing(variables, name)
	case 1:
		return fields[0], nil
	}
	return Variable{}, errSeveral(fields)
}

// list names some variables. It leaves out a struct whose fields follow.
func list(variables []Variable) string {
	const shown = 12
	var items []string
	count := 0
	for i, v := range variables {
		if i+1 < len(variables) && variables[i+1].within(v.Name) {
			continue
		}
		count++
		if count <= shown {
			items = append(items, v.String())
		}
	}
	if count > shown {
		items = append(items, fmt.Sprint(count-shown, " more"))
	}
	return cmp.Or(strings.Join(items, ", "), "nothing")
}
