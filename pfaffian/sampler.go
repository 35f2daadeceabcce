package pfaffian

import "github.com/ballsample/ballsample/spectrum"

// MaxRank is the largest min(rows, cols) of which this package draws all the values.
// Package fredholm makes the same draws at any size.
const MaxRank = 256

type (
	// Config describes a sampler.
	Config = spectrum.Config
	// A Request selects one draw.
	Request = spectrum.Request
	// A Sampler draws singular values.
	Sampler = spectrum.Sampler
)

// New returns a sampler. For each value it chooses a form and a precision, and finds the value there and again at
// a higher precision. It raises both until they agree.
func New(c Config) (*Sampler, error) { return spectrum.New(c, Open) }

// NewTop is New with a Top: each draw stops after so many of its largest values. They are limited
// by their cost, not by [MaxRank].
func NewTop(c Config, top int) (*Sampler, error) {
	c.Top = top
	return New(c)
}
