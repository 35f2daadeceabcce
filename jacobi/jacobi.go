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
	"cmp"
	"context"
	"math"
	"sync"

	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/base/job/parallel"
	"github.com/ballsample/ballsample/internal/base/job/progress"
	"github.com/ballsample/ballsample/internal/base/rng"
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
	model
	key     rng.Key
	workers int
	solvers sync.Pool
}

// New returns a sampler.
func New(c Config) (*Sampler, error) {
	if err := cmp.Or(limits.Size(c.Rows, c.Cols), limits.Workers(c.Workers), limits.Name(c.Name)); err != nil {
		return nil, err
	}
	return &Sampler{
		model: model{min(c.Rows, c.Cols), max(c.Rows, c.Cols), c.Complex},
		key:   rng.NewKey(c.Seed, c.Name), workers: parallel.Workers(c.Workers),
	}, nil
}

// Fill stores the min(rows, cols) singular values of a draw in dst, in decreasing
// order. Even the smallest have nearly full relative accuracy.
func (s *Sampler) Fill(ctx context.Context, dst []float64, draw uint64) error {
	if len(dst) != s.n {
		return fault.Invalidf("the destination has length %d, and there are %d singular values", len(dst), s.n)
	}
	solver := s.solverFor(draw)
	defer s.solvers.Put(solver)
	if err := s.eigenvalues(ctx, dst, solver); err != nil {
		return err
	}
	for i, x := range dst {
		dst[i] = math.Sqrt(x)
	}
	return nil
}

// Smallest returns the last value that Fill would give, in O(n) operations.
func (s *Sampler) Smallest(draw uint64) float64 {
	solver := s.solverFor(draw)
	defer s.solvers.Put(solver)
	var square [1]float64
	solver.find(square[:], s.n-1)
	return math.Sqrt(square[0])
}

func (s *Sampler) solverFor(draw uint64) *solver {
	v, ok := s.solvers.Get().(*solver)
	if !ok {
		v = &solver{squares: make([]float64, 2*s.n)}
	}
	stream := s.key.Stream(draw, rng.Beta, 0)
	s.draw(v.squares, &stream)
	return v
}

// eigenvalues stores the squared singular values in dst, sharing ranges of them
// among the workers.
func (s *Sampler) eigenvalues(ctx context.Context, dst []float64, v *solver) error {
	const (
		fewest = 128 // values per task: fewer leave the solver's lanes idle
		most   = 2e7 // values × n per task, to notice a cancellation soon
	)
	if s.n <= fewest {
		v.find(dst, 0)
		return ctx.Err()
	}
	size := max(fewest, min(s.n/(4*s.workers), most/s.n))
	return parallel.For(ctx, s.workers, (s.n+size-1)/size, func(_, task int) {
		part := dst[task*size : min((task+1)*size, s.n)]
		(&solver{squares: v.squares}).find(part, task*size)
		progress.Add(ctx, float64(len(part))/float64(s.n))
	})
}
