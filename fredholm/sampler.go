package fredholm

import (
	"github.com/ballsample/ballsample/pfaffian"
	"github.com/ballsample/ballsample/spectrum"
)

// Tolerance bounds the error of each float64 that a Sampler gives, as a share of the radius.
const Tolerance = 1e-9

type (
	// Config describes a sampler.
	Config = spectrum.Config
	// A Request selects one draw.
	Request = spectrum.Request
	// A Sampler draws singular values.
	Sampler = spectrum.Sampler
)

// New returns a sampler, whose draws are limited by their cost and not by their size. It leaves a draw to package
// pfaffian where that is faster. For float64s it works in float64 if that is enough, which is far faster than digits.
func New(c Config) (*Sampler, error) { return spectrum.New(c, Open, pfaffian.Open) }
