package ball

import (
	"cmp"
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/base/job/parallel"
	"github.com/ballsample/ballsample/internal/engine/method"
)

// A Spectrum draws the singular values of a real matrix, in decreasing order. The Samplers of the
// packages jacobi, zrecursion, pfaffian and fredholm are each one, on the unit ball.
type Spectrum interface {
	// Fill stores a draw in dst, which has a place for each value.
	Fill(ctx context.Context, dst []float64, draw uint64) error
	// Digits returns the same draw, so that each value rounds to so many significant digits as the true one does.
	Digits(ctx context.Context, draw uint64, digits int) ([]*big.Float, error)
}

// NewSpectrum returns the singular values of the matrices that [New] would draw. The method is one
// that gives digits, and Jacobi if it is empty. The result is safe for concurrent use.
func NewSpectrum(c Config) (Spectrum, error) {
	m, err := method.Find(method.Sigma, string(c.Method))
	err = cmp.Or(err, limits.Size(c.Rows, c.Cols), limits.Radius(c.Radius, 64), limits.Workers(c.Workers))
	if err != nil {
		return nil, err
	}
	if !m.Digits || c.Norm != "" && c.Norm != Spectral {
		able := method.Names(method.Sigma, func(m *method.Method) bool { return m.Digits })
		return nil, fault.Invalidf("a Spectrum needs the spectral ball, and the method %s", fault.OneOf(able))
	}
	config := method.Config{Rows: c.Rows, Cols: c.Cols, Seed: c.Seed, Name: c.Name, Workers: parallel.Workers(c.Workers)}
	s, err := m.OpenScaled(config, new(big.Rat).SetFloat64(c.Radius))
	if err != nil {
		return nil, err
	}
	return s, nil
}
