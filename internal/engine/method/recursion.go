package method

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/request"
	"github.com/ballsample/ballsample/pfaffian"
	"github.com/ballsample/ballsample/zrecursion"
)

// A Recursion is a sampler that inverts the conditional laws one after another.
type Recursion interface {
	Sample(ctx context.Context, r zrecursion.Request, digits int) ([]*big.Float, error)
	SampleAt(ctx context.Context, r zrecursion.Request, prec int) ([]*big.Float, error)
}

// A floatFiller is a Recursion that has a cheaper way to float64s than its digits.
type floatFiller interface {
	FillFor(ctx context.Context, dst []float64, r zrecursion.Request) error
}

// A recursionForm is what tells one form of the recursion from another.
type recursionForm struct {
	open func(Config) (Recursion, error)
	cost func(n float64) Cost
	loss func(n float64) float64 // bits, in a typical draw at most

	stopsEarly bool // it heeds Config.Top itself, and saves the work for the other values
}

func recursionMethod(name, label string, form recursionForm) *Method {
	return &Method{
		Name: name, Label: label, Uses: Sample | Sigma | Compare | Precision, Digits: true, Uniforms: true, Given: true,
		spectrum: form.spectrum, recursion: form,
	}
}

// OpenRecursion opens a method of the use [Precision], and says about how many bits it loses.
func (m *Method) OpenRecursion(c Config) (r Recursion, loss int, err error) {
	r, err = m.recursion.open(c)
	return r, int(m.recursion.loss(float64(c.rank()))), err
}

func (form recursionForm) spectrum(c Config) (*Spectrum, error) {
	r, err := form.open(c)
	ask := func(draw uint64) zrecursion.Request {
		return zrecursion.Request{Draw: draw, Given: c.Given, Uniforms: c.Uniforms}
	}
	filler, hasFloats := r.(floatFiller)
	return &Spectrum{
		Cost: form.cost(float64(c.values())), fillsByDigits: !hasFloats,
		Fill: func(ctx context.Context, dst []float64, draw uint64) error {
			if hasFloats {
				return filler.FillFor(ctx, dst, ask(draw))
			}
			return request.Fill(dst, c.values(), func(digits int) ([]*big.Float, error) {
				return r.Sample(ctx, ask(draw), digits)
			})
		},
		Digits: func(ctx context.Context, draw uint64, digits int) ([]*big.Float, error) {
			return r.Sample(ctx, ask(draw), digits)
		},
		At: func(ctx context.Context, draw uint64, prec int) ([]*big.Float, error) {
			return r.SampleAt(ctx, ask(draw), prec)
		},
	}, err
}

// ForGiven names the method for a draw of so many values, from given values or uniforms.
func ForGiven(values int, fixedPrecision bool) string {
	switch {
	case values > pfaffian.MaxRank:
		return fredholmMethod.Name
	case fixedPrecision: // which studies the rounding of the polynomials
		return zrecursionMethod.Name
	}
	return pfaffianMethod.Name
}
