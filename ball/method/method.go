// Package method defines each way to draw once: its name, what it can do and how
// to open it. Flags, help, completion, errors and the law tests all follow from its table.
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
	Name    string
	Label   string // a few words for the help, if the name needs them
	Uses    Use
	Complex bool // it also draws from the complex ball
	// Caveat says how the law departs from the uniform one. The size is 0×0
	// where there are several. Exact methods have none.
	Caveat func(rows, cols int) string
	// Misleading marks a method that could be taken for exact, whose caveat is a warning.
	Misleading bool

	Digits   bool // it gives verified digits
	Uniforms bool // it takes uniforms in place of a seed
	Given    bool // it conditions on leading values

	Habits Habits

	// It has one of these, and the other follows.
	matrices matrixOpener
	forms    []spectrum.Opener // its own first, and then those that stand in where they are faster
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

	spectrum.Inputs // behind the singular values
}

// request returns that of the singular values of its matrices, on the unit ball.
func (c Config) request() spectrum.Request {
	return spectrum.Request{
		Rows: c.Rows, Cols: c.Cols, Complex: c.Complex, Seed: c.Seed, Name: c.Name, Workers: c.Workers, Inputs: c.Inputs,
	}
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
