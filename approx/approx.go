// Package approx holds Algorithm 1 of M. R. Metel, "Uniform Sampling from
// High-dimensional Spectral Norm Balls": the Haar factors U and V of a draw, and the
// shortcut U·Vᵀ, which replaces its singular values by 1.
//
// The shortcut is not uniform on the ball. It is close only when one side is much
// longer than the other; see [SpectralError]. Package ball offers it as ball.Approx,
// also in float32 and for complex matrices.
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

// A Sampler draws Haar factors. It is safe for concurrent use.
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
	data, err := s.frame(ctx, ensemble.NewWorkspace(s.workers), ensemble.Frame, &s.spec, draw)
	if err != nil {
		return nil, err
	}
	return mat.NewDense(s.spec.Rows, s.spec.Cols, data), nil
}

// Factors returns the independent Haar factors of a draw: U is rows×k and V is
// cols×k, where k = min(rows, cols), and both have orthonormal columns. They are the ones
// that ball.Jacobi and ball.ZRecursion use for the same seed.
//
// The paper also flips V's columns to make its first row positive. That changes
// no law of U·Σ·Vᵀ, and is left out.
func (s *Sampler) Factors(ctx context.Context, draw uint64) (u, v *mat.Dense, err error) {
	tall, w := s.spec, ensemble.NewWorkspace(s.workers)
	tall.Rows, tall.Cols = max(tall.Rows, tall.Cols), min(tall.Rows, tall.Cols)
	data, err := s.frame(ctx, w, ensemble.Spectrum, &tall, draw)
	if err != nil {
		return nil, nil, err
	}
	basis, err := ensemble.Basis(ctx, w, &tall, draw)
	if err != nil {
		return nil, nil, err
	}
	k := tall.Cols
	frame := dense.RowMajor(tall.Rows, k, data).T()
	if tall.Rows == k { // a square frame is stored as it is built
		frame = frame.T()
	}
	if err := dense.Multiply(ctx, dense.NewEngine[float64](s.workers), basis.T(), frame, 1); err != nil {
		return nil, nil, err
	}
	u, v = mat.NewDense(k, k, nil), mat.NewDense(tall.Rows, k, data)
	dense.Copy(dense.RowMajor(k, k, u.RawMatrix().Data), basis, 1)
	if tall.Rows == k {
		v = mat.DenseCopyOf(v.T())
	}
	if s.spec.Rows > s.spec.Cols {
		u, v = v, u
	}
	return u, v, nil
}

// frame allocates and draws U·Vᵀ, if there is also memory for work of the given kind.
func (s *Sampler) frame(
	ctx context.Context, w *ensemble.Workspace, work ensemble.Kind, spec *ensemble.Spec, draw uint64,
) ([]float64, error) {
	if err := limits.Memory(8*float64(spec.Len()) + spec.WorkBytes(work, 8, s.workers)); err != nil {
		return nil, err
	}
	data := dense.Alloc[float64](spec.Len())
	return data, ensemble.Fill(ctx, w, spec, ensemble.Frame, data, draw, nil)
}

// SpectralError returns 2n/(n+m) for n = min(rows, cols) and m = max(rows, cols): the
// spectral-norm distance, at large sizes, of U·Vᵀ from the uniform draw U·Σ·Vᵀ.
func SpectralError(rows, cols int) float64 {
	return 2 * float64(min(rows, cols)) / (float64(rows) + float64(cols))
}
