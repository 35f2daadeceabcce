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

// A Spectrum draws the singular values of a real matrix, in decreasing order. The Samplers of the
// packages jacobi, zrecursion, pfaffian and fredholm are each one, on the unit ball.
type Spectrum interface {
	// Fill stores a draw in dst, which has a place for each value. By zrecursion and pfaffian each is the nearest
	// float64, by fredholm it is within 1e-9 of the radius of the true value, and by jacobi it has about 13 digits.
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
	driver, err := m.OpenSpectrum(method.Sigma, spectrum.Request{
		Rows: c.Rows, Cols: c.Cols, Radius: new(big.Rat).SetFloat64(c.Radius), Seed: c.Seed, Name: c.Name, Workers: c.Workers,
	})
	if err != nil {
		return nil, err
	}
	return driver, nil
}

// Inputs replace some of the randomness behind a matrix's singular values.
type Inputs struct {
	// Given fixes the leading values, as fractions of the radius: strictly decreasing, in (0, 1].
	Given []*big.Rat
	// Uniforms, if not nil, returns the numbers that a draw inverts in place of the seed's, such as a point of
	// a quasi-random sequence: one in (0, 1) for each value that is not given. It is called from several
	// goroutines at once, and may be called for draw 0 whichever draws are made.
	Uniforms func(draw uint64) []*big.Rat
}

// NewFrom returns a sampler of the real matrices U·Σ·Vᵀ whose Σ the recursion draws from these inputs.
// U and V are the seed's. The method is ZRecursion, Pfaffian, Fredholm, or empty for the fastest.
func NewFrom(c Config, inputs Inputs) (*Sampler, error) {
	return (&Sampler{inputs: spectrum.Inputs(inputs)}).configure(c)
}
