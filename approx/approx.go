// Package approx holds Algorithm 1 of M. R. Metel, "Uniform Sampling from
// High-dimensional Spectral Norm Balls": the shortcut U·Vᵀ, which keeps the Haar factors
// of a draw and replaces its singular values by 1.
//
// The shortcut is not uniform on the ball. It is close only when one side is much
// longer than the other; see [SpectralError]. Package ball offers it as ball.Approx,
// also in float32, to any number of digits, and for complex matrices. ball.Factors gives U and V.
//
// Errors for bad arguments, or jobs over a limit, match [io/fs.ErrInvalid].
package approx

import (
	"cmp"
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// Config describes a sampler.
type Config struct {
	Rows, Cols int // either may be the larger
	Seed       uint64
	Name       string // optional: each name has its own independent draws
	Workers    int    // 0 means all cores; never changes a result
}

// A Sampler draws Haar frames. It is safe for concurrent use.
type Sampler struct {
	spec    ensemble.Spec
	workers int
}

// New returns a sampler.
func New(c Config) (*Sampler, error) {
	if err := cmp.Or(limits.Size(c.Rows, c.Cols), limits.Workers(c.Workers), limits.Name(c.Name)); err != nil {
		return nil, err
	}
	spec := ensemble.Spec{Rows: c.Rows, Cols: c.Cols, Radius: 1, Key: rng.NewKey(c.Seed, c.Name)}
	return &Sampler{spec, parallel.Workers(c.Workers)}, nil
}

// Sample returns U·Vᵀ for a draw. That has the law of a single Haar frame, so it takes
// one thin float64 QR factorisation and memory proportional to rows·cols.
func (s *Sampler) Sample(ctx context.Context, draw uint64) (*mat.Dense, error) {
	if err := limits.Memory(8*float64(s.spec.Len()) + s.spec.WorkBytes(ensemble.Frame, 8, s.workers)); err != nil {
		return nil, err
	}
	data := dense.Alloc[float64](s.spec.Len())
	if err := ensemble.Fill(ctx, ensemble.NewWorkspace(s.workers), &s.spec, ensemble.Frame, data, draw, nil); err != nil {
		return nil, err
	}
	return mat.NewDense(s.spec.Rows, s.spec.Cols, data), nil
}

// SpectralError returns 2n/(n+m) for n = min(rows, cols) and m = max(rows, cols): the
// spectral-norm distance, at large sizes, of U·Vᵀ from the uniform draw U·Σ·Vᵀ.
func SpectralError(rows, cols int) float64 {
	return 2 * float64(min(rows, cols)) / (float64(rows) + float64(cols))
}
