package zrecursion

import "github.com/ballsample/ballsample/spectrum"

// MaxRank is the largest min(rows, cols) that this package takes. Packages pfaffian and fredholm make the
// same draws at larger sizes.
const MaxRank = 100

type (
	// Config describes a sampler.
	Config = spectrum.Config
	// A Request selects one draw.
	Request = spectrum.Request
)

// A Sampler draws singular values, and also computes their conditional laws.
type Sampler struct{ *spectrum.Sampler }

// New returns a sampler. It checks the rounding error behind every value, and repeats the recursion at a
// higher working precision whenever that error is too large.
func New(c Config) (*Sampler, error) {
	s, err := spectrum.New(c, Open)
	if err != nil {
		return nil, err
	}
	return &Sampler{s}, nil
}
