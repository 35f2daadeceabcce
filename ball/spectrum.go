package ball

import (
	"cmp"
	"context"
	"math/big"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/sets"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/spectrum"
)

// A Spectrum draws the singular values of a matrix, in decreasing order. The Samplers of the
// packages jacobi, zrecursion, pfaffian and fredholm are each one.
type Spectrum interface {
	// Fill stores a draw in dst, as [spectrum.Sampler.Fill] does.
	Fill(ctx context.Context, dst []float64, draw uint64) error
	// Digits returns the same draw, so that each value rounds to so many significant digits as the true one does.
	Digits(ctx context.Context, draw uint64, digits int) ([]*big.Float, error)
}

// NewSpectrum returns the singular values of the matrices that [New] draws by the same method, which must
// be Jacobi, ZRecursion, Pfaffian or Fredholm. If it is empty, NewSpectrum takes Jacobi where New takes Direct:
// the values then have the law of that Sampler's, but are other draws. The result is safe for concurrent use.
func NewSpectrum(c Config) (Spectrum, error) {
	m, err := method.Find(method.Sigma, string(c.Method))
	norm, normErr := sets.ParseNorm(string(c.Norm))
	if err := cmp.Or(err, normErr, limits.Radius(c.Radius, 64)); err != nil {
		return nil, err
	}
	if !m.Digits || norm != nil {
		able := method.Names(method.Sigma, func(m *method.Method) bool { return m.Digits })
		return nil, fault.Invalidf("a Spectrum needs the spectral ball, and the method %s", fault.OneOf(able))
	}
	sampler, err := method.Job{Use: method.Sigma, Method: m.Name, Config: spectrum.Config{
		Rows: c.Rows, Cols: c.Cols, Radius: new(big.Rat).SetFloat64(c.Radius), Seed: c.Seed, Name: c.Name, Workers: c.Workers,
	}}.Open()
	if err != nil {
		return nil, err
	}
	return sampler, nil
}

// Inputs replace some of the randomness behind a matrix's singular values. Given values are shares of the radius.
type Inputs = method.Inputs

// NewFrom returns a sampler of the real matrices U·Σ·Vᵀ whose Σ the recursion draws from these inputs.
// U and V are the seed's. The method is ZRecursion, Pfaffian, Fredholm, or empty for the fastest.
//
// If all the values are given, they may be equal or 0, and the matrices may be complex. A draw is refused if
// rounding its entries would lose one of them.
func NewFrom(c Config, inputs Inputs) (*Sampler, error) {
	return (&Sampler{inputs: inputs}).configure(c)
}
