package method

import (
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/spectrum"
)

// Habits settle the size of a study for which the user gave none, by the shorter side n. Released output
// depends on them, so they never change, and are no estimates of cost.
type Habits struct {
	Weight func(n float64) float64 // of a draw, against a study's budget
	// For the forms of the recursion: the bits that a study of precision expects to lose, and those it tries first.
	Loss func(n float64) float64
	Bits []int
}

// Weight is that of a draw of singular values, against a study's budget.
func (m *Method) Weight(r *spectrum.Request) float64 {
	if m.forms == nil {
		return svdCost(r).Nanos()
	}
	return m.Habits.Weight(float64(r.Rank()))
}

// Choose is [Find] for a request, whose inputs need the recursion.
func Choose(use Use, name string, r *spectrum.Request) (*Method, error) {
	if name == "" && (r.Any() || use == Precision) {
		return unnamedRecursion(use, r), nil
	}
	return Find(use, name)
}

// OpenSpectrum returns the driver of the method's singular values. It allocates nothing large until it draws.
// Only one that takes an SVD is unsafe for concurrent use.
func (m *Method) OpenSpectrum(use Use, r spectrum.Request) (*spectrum.Driver, error) {
	if err := m.check(use, &r); err != nil {
		return nil, err
	}
	forms := m.forms
	if forms == nil {
		forms = []spectrum.Opener{m.bySVD}
	}
	var others []spectrum.Opener
	for _, other := range []*Method{pfaffianMethod, fredholmMethod, jacobiMethod} {
		if other.Uses&use != 0 {
			others = append(others, other.forms[0])
		}
	}
	return spectrum.New(r, forms, others...)
}

// check refuses a request for what the method cannot do.
func (m *Method) check(use Use, r *spectrum.Request) error {
	switch {
	case r.Complex && r.Any():
		return fault.Invalidf("%v and %v are real only: for the complex ball use jacobi, which takes neither",
			fault.Flag("given"), fault.Flag("uniforms"))
	case len(r.Given) > 0 && !m.Given, r.Uniforms != nil && !m.Uniforms:
		able := Names(use, func(m *Method) bool { return m.Given })
		return fault.Invalidf("%v and %v need the %s method, not %s",
			fault.Flag("given"), fault.Flag("uniforms"), fault.OneOf(able), m.Name)
	case r.Digits > 0 && !m.Digits:
		return fault.Invalidf("the %s method works on a grid and has no correct digits to offer: use %v, "+
			"or another method", m.Name, fault.Flag("prec"))
	case r.Complex && !m.Complex:
		others := Names(use, func(m *Method) bool { return m.Complex && m.Exact() })
		return fault.Invalidf("the %s method is real only: use %s for the complex ball", m.Name, fault.OneOf(others))
	}
	return nil
}
