// Package jacobi draws the singular values of a matrix that is uniform on the unit
// spectral-norm ball, at any size and to any number of digits, in O(n²) operations.
//
// For an n×m matrix with n ≤ m they form a Jacobi ensemble, and so have the law of
// the singular values of an n×n bidiagonal matrix built from independent Beta
// variates (A. Edelman and B. D. Sutton, "The beta-Jacobi matrix model, the CS
// decomposition, and generalized singular value problems", 2008).
//
// The float64 and the big-float methods give the same draw: they read the same random
// bits, and agree to about 13 digits. The exception, about once in 10¹⁴ variates, is a
// rejection step so close that float64 decides it the other way.
//
// Errors for bad arguments, or jobs over a limit, match [io/fs.ErrInvalid].
package jacobi

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/spectrum"
)

// Config describes a sampler.
type Config struct {
	Rows, Cols int  // either may be the larger
	Complex    bool // the ball of complex matrices
	Seed       uint64
	Name       string // optional: each name has its own independent draws
	Workers    int    // 0 means all cores; never changes a result
}

// A Sampler draws singular values. It is safe for concurrent use.
type Sampler struct {
	supplier
	driver   *spectrum.Driver
	ensemble *ensemble
}

type supplier = spectrum.Supplier[bidiagonal]

var _ = spectrum.OpenerOf(Sampler{}.supplier) // which is how the layers above reach the form

// New returns a sampler.
func New(c Config) (_ *Sampler, err error) {
	s := new(Sampler)
	open := func(r *spectrum.Request) (spectrum.Form, error) {
		s.ensemble = newEnsemble(r)
		return s.ensemble.form(), nil
	}
	r := spectrum.Request{Rows: c.Rows, Cols: c.Cols, Complex: c.Complex, Seed: c.Seed, Name: c.Name, Workers: c.Workers}
	if s.driver, err = spectrum.New(r, []spectrum.Opener{open}); err != nil {
		return nil, err
	}
	return s, nil
}

// Fill stores the min(rows, cols) singular values of a draw in dst, in decreasing order. It works in
// float64, and each value, even the smallest, has about 13 correct significant digits or more.
func (s *Sampler) Fill(ctx context.Context, dst []float64, draw uint64) error {
	return s.driver.Fill(ctx, dst, draw)
}

// Smallest returns the last value that Fill would give, in O(n) operations.
func (s *Sampler) Smallest(draw uint64) float64 {
	e := s.ensemble
	solver := e.solverFor(draw)
	defer e.solvers.Put(solver)
	var square [1]float64
	solver.find(square[:], e.n-1)
	return math.Sqrt(square[0])
}

// Digits returns the singular values of a draw in decreasing order, each of which rounds to
// so many significant digits as the true value does. The variates and the singular values are computed
// wholly in big floats, and more digits refine the same draw.
//
// Each value is certified: by a narrow bracket where its neighbours keep
// their distance, and otherwise by counting the singular values on either side of it.
func (s *Sampler) Digits(ctx context.Context, draw uint64, digits int) ([]*big.Float, error) {
	return s.driver.Digits(ctx, draw, digits)
}

// Sample is [Sampler.Digits].
//
// Deprecated: Use Digits, which all the samplers of singular values have. Their Sample takes other arguments.
func (s *Sampler) Sample(ctx context.Context, draw uint64, digits int) ([]*big.Float, error) {
	return s.Digits(ctx, draw, digits)
}

// SampleAt is Digits at a fixed working precision and with no certificate, for
// studies of precision: the last few digits are wrong.
func (s *Sampler) SampleAt(ctx context.Context, draw uint64, prec int) ([]*big.Float, error) {
	return s.driver.Unchecked(ctx, draw, prec)
}
