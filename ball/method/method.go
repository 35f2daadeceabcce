// Package method is the table of the ways to draw. It gives each one's name, says what it is offered for, and
// opens it. Flags, help, completion, errors and the law tests all follow from this table.
package method

import (
	"fmt"
	"slices"

	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/spectrum"
)

// table holds every method, in the order in which users see them.
var table = []*Method{
	directMethod,
	zrecursionMethod,
	pfaffianMethod,
	fredholmMethod,
	jacobiMethod,
	approxMethod,
	gaussianMethod,
	publishedMethod,
}

// A Use is a set of subcommands, with the library calls behind them.
type Use int

// The uses.
const (
	Sample Use = 1 << iota
	Sigma
	Compare
	Perturb
	Precision
)

// defaults names the method that each use takes when none is given.
var defaults = map[Use]*Method{
	Sample:    directMethod,
	Sigma:     jacobiMethod,
	Compare:   jacobiMethod,
	Perturb:   directMethod,
	Precision: zrecursionMethod,
}

// A Method is a way to draw matrices, singular values, or both.
type Method struct {
	Name  string
	Label string // a few words for the help, if the name needs them
	Uses  Use
	// Caveat says how the law departs from the uniform one at a size, or in general if the size is 0×0.
	// It is nil for an exact method.
	Caveat func(rows, cols int) string
	// Misleading marks a method that could be taken for exact, whose caveat is a warning.
	Misleading bool

	Digits    bool // it gives verified digits
	Recursion bool // it is a form of the recursion, all of which make the same draws

	// A method draws either matrices or singular values. The other follows, by an SVD or as U·Σ·Vᵀ.
	matrices matrixOpener
	forms    []spectrum.Opener // its own form first, and then those that may stand in for it
}

// Config describes the matrices to open a method for. The caller has checked it against
// the limits that all methods share.
type Config struct {
	Rows, Cols int
	Complex    bool
	Radius     float64
	Seed       uint64
	Name       string
	Workers    int // at least 1

	// Work, if not nil, is memory for so many workers that lanes share, drawing in turn.
	Work *ensemble.Workspace

	Inputs // behind the singular values, on the unit ball
}

// A Cost is roughly what one matrix takes on one core, besides its result. It sizes batches.
type Cost struct{ Nanos, Bytes float64 }

// Exact reports whether the method's law is the uniform one.
func (m *Method) Exact() bool { return m.Caveat == nil }

// For lists the methods of a use.
func For(use Use) []*Method {
	return slices.DeleteFunc(slices.Clone(table), func(m *Method) bool { return m.Uses&use == 0 })
}

// Names lists the names of the methods of a use that keep accepts. A nil keep accepts all.
func Names(use Use, keep func(*Method) bool) (names []string) {
	for _, m := range For(use) {
		if keep == nil || keep(m) {
			names = append(names, m.Name)
		}
	}
	return names
}

// Find returns the named method of a use, or its default if the name is empty.
func Find(use Use, name string) (*Method, error) {
	if name == "" {
		return defaults[use], nil
	}
	for _, m := range table {
		if m.Name == name && m.Uses&use != 0 {
			return m, nil
		}
	}
	return nil, fault.Invalidf("method %.60q is not offered here: use %s", name, fault.OneOf(Names(use, nil)))
}

// Help lists the methods of a use for a flag's help, the default first.
func Help(use Use) string {
	items := []string{defaults[use].Name + " (default)"}
	for _, m := range For(use) {
		switch {
		case m == defaults[use]:
		case !m.Exact():
			items = append(items, fmt.Sprintf("%s (not uniform: %s)", m.Name, m.Label))
		case m.Label != "":
			items = append(items, fmt.Sprintf("%s (%s)", m.Name, m.Label))
		default:
			items = append(items, m.Name)
		}
	}
	return fault.OneOf(items)
}
