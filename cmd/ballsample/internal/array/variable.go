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
	return !v.Cell && v.elements <= 1 && len(v.Shape) <= 2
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
	return name == "" || v.Name == name || v.within(name)
}

func (v Variable) within(name string) bool { return v.IsField && strings.HasPrefix(v.Name, name+".") }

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

func where(variables []Variable, keep func(Variable) bool) []Variable {
	return slices.DeleteFunc(slices.Clone(variables), func(v Variable) bool { return !keep(v) })
}

// Choose loads the named variable, or with no name the only one that could hold draws.
func Choose(variables []Variable, name string) (*Array, error) {
	variables = lastSaved(variables)
	var pick Pick
	if !slices.ContainsFunc(variables, func(v Variable) bool { return v.Name == name }) {
		name, pick = SplitName(name)
	}
	chosen, err := named(variables, name)
	if err := cmp.Or(pick.check(variables), err); err != nil {
		return nil, err
	}
	a, err := chosen.Load()
	if err == nil {
		err = a.Check()
	}
	if err != nil && chosen.Name != "" {
		err = fmt.Errorf("variable %s: %w", shortName(chosen.Name), err)
	}
	if err != nil {
		return nil, err
	}
	if chosen.Name != name && len(variables) > 1 {
		a.Notes = append(a.Notes, fmt.Sprint("read the variable ", chosen))
	}
	if chosen.empty > 0 {
		a.Notes = append(a.Notes, fmt.Sprintf("%s is empty in %s, starting with %s", shortName(chosen.Name),
			fault.Count(chosen.empty, "element"), chosen.firstEmpty))
	}
	return a, nil
}

// Sole returns the one variable that holds several floats, or else a single one, for a caller that takes no name.
func Sole(variables []Variable) (Variable, error) {
	arrays := where(lastSaved(variables), func(v Variable) bool { return v.likeness() > likeNumber })
	switch len(arrays) {
	case 0:
		return likeliest(lastSaved(variables))
	case 1:
		return arrays[0], nil
	}
	return Variable{}, fault.Invalidf("it holds several arrays: %s; save the one that you want alone", list(arrays))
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

// likeliest returns the only variable that could hold the draws.
func likeliest(variables []Variable) (Variable, error) {
	best := 0
	for _, v := range variables {
		best = max(best, v.likeness())
	}
	// A matrix that we cannot read is more likely to be the draws than a number beside it.
	unread := where(variables, func(v Variable) bool {
		return v.Other != nil && v.Other != Text && !v.isStruct() && (best == 0 || v.longAxes() > 1)
	})
	candidates := where(variables, func(v Variable) bool { return v.likeness() == best })
	opaque := where(variables, Variable.mayHide)
	switch {
	case best <= likeNumber && len(unread) > 0:
		return Variable{}, fault.Invalidf("no matrices of floats to test; it holds %s; %s",
			list(variables), unread[0].refusal())
	case best == 0:
		return Variable{}, fault.Invalidf("no array of floats to test; it holds %s", list(variables))
	case len(candidates) > 1:
		return Variable{}, fault.Invalidf("several arrays could be the draws: %s; choose one with --variable NAME",
			list(candidates))
	case candidates[0].isLone() && len(opaque) > 0:
		return Variable{}, fault.Invalidf("the draws could be the one matrix %v, which --variable selects, or lie in %s; %s",
			candidates[0], list(opaque), opaque[0].refusal())
	}
	return candidates[0], nil
}

func errMissing(variables []Variable, name string) error {
	return fault.Invalidf("there is no variable %q; it holds %s", shortName(name), list(variables))
}

// named finds a variable by its whole name. The name of a struct stands for its one field of draws, and an
// empty name for the file's.
func named(variables []Variable, name string) (Variable, error) {
	if name == "" {
		return likeliest(variables)
	}
	if fields := where(variables, func(v Variable) bool { return v.within(name) }); len(fields) > 0 {
		return likeliest(fields)
	}
	for _, v := range variables {
		rest, leads := strings.CutPrefix(name, v.Name)
		switch {
		case !leads:
		case v.Other != nil && (rest == "" || !v.isStruct() && strings.ContainsAny(rest[:1], ".({")):
			return v, fault.Invalidf("variable %s", v.refusal())
		case rest == "" && v.isEmpty():
			return v, fault.Invalidf("variable %v is empty", v)
		case rest == "":
			return v, nil
		}
	}
	return Variable{}, errMissing(variables, name)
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
