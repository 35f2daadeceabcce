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

import "github.com/ballsample/ballsample/spectrum"

type (
	// Config describes a sampler.
	Config = spectrum.Config
	// A Sampler draws singular values.
	Sampler = spectrum.Sampler
)

// New returns a sampler. In float64 each value, even the smallest, has about 13 correct digits or more. For digits,
// the variates and the values are computed wholly in big floats. Each value is then certified: by a narrow bracket
// where its neighbours keep their distance, and otherwise by counting the singular values on either side of it.
func New(c Config) (*Sampler, error) { return spectrum.New(c, Open) }
