package array

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/job/fault"
)

// A Variable is one of several things in a file.
type Variable struct {
	Name  string
	Shape []int
	Cell  bool   // a cell array of matrices
	Other string // what it is, if it cannot hold draws
	Load  func() (*Array, error)
}

func (v Variable) String() string {
	kind := v.Other
	if v.Cell {
		kind = "cell"
	}
	return fmt.Sprintf("%.64s (%s)", v.Name, strings.TrimSpace(Dims(v.Shape[:min(len(v.Shape), 8)])+" "+kind))
}

// promise ranks variables by how much they look like draws. A radius or a list of
// seeds that was saved beside them should not have to be ruled out.
func (v Variable) promise() int {
	long := len(slices.DeleteFunc(slices.Clone(v.Shape), func(size int) bool { return size == 1 }))
	switch {
	case v.Other != "" || slices.Contains(v.Shape, 0):
		return 0
	case v.Cell || long > 1 || len(v.Shape) > 2:
		return 3
	}
	return 1 + long
}

// Choose loads the named variable, or with no name the only one that could hold draws.
func Choose(variables []Variable, name string) (*Array, error) {
	best := 1
	for _, v := range variables {
		best = max(best, v.promise())
	}
	candidates := slices.DeleteFunc(slices.Clone(variables), func(v Variable) bool {
		return name == "" && v.promise() < best || name != "" && v.Name != name
	})
	switch {
	case len(candidates) == 0 && name != "":
		return nil, fault.Invalidf("there is no variable %.64q; it holds %s", name, list(variables))
	case len(candidates) == 0 || candidates[0].promise() == 0:
		return nil, fault.Invalidf("no array of floats to test; it holds %s", list(variables))
	case len(candidates) > 1 && name == "":
		return nil, fault.Invalidf("several arrays could be the draws: %s; choose one with --variable NAME",
			list(candidates))
	}
	chosen := candidates[len(candidates)-1] // what was appended last is what loads
	a, err := chosen.Load()
	if err == nil {
		err = a.Check()
	}
	if err != nil {
		return nil, fmt.Errorf("variable %.64s: %w", chosen.Name, err)
	}
	if name == "" && len(variables) > 1 {
		a.Notes = append(a.Notes, fmt.Sprint("read the variable ", chosen))
	}
	return a, nil
}

func list(variables []Variable) string {
	const shown = 12
	var items []string
	for _, v := range variables[:min(len(variables), shown)] {
		items = append(items, v.String())
	}
	if len(variables) > shown {
		items = append(items, fmt.Sprint(len(variables)-shown, " more"))
	}
	return cmp.Or(strings.Join(items, ", "), "nothing")
}
