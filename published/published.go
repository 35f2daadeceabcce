// Package published runs Algorithm 2 of M. R. Metel, "Uniform Sampling from
// High-dimensional Spectral Norm Balls", as it is printed, so that its output can be
// set beside the uniform law.
//
// Its draws are not uniform for n ≥ 5. The printed recursion omits a division, which
// changes the law from σ₆ on at any precision, and in float64 cancellation already
// spoils σ₅. Package zrecursion is the corrected algorithm.
package published

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/big"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/inversion"
)

// The limits on n. The recursion's exponents double with every second value: in float64
// draws underflow by the first limit, and big floats run out of range past the second.
const (
	MaxRank    = 40
	MaxBigRank = 20
)

// The paper's grid runs from gridStart to the previous singular value.
const (
	gridPoints = 1000
	gridStart  = 0.01
)

// ErrUnderflow reports a draw whose density vanished or overflowed on the whole grid.
var ErrUnderflow = inversion.ErrNoMass

// Config describes a sampler.
type Config struct {
	Rows, Cols int
	Seed       uint64
	Name       string
	Prec       int // bits of big-float precision; 0 means float64, as in the paper
}

// A Sampler draws by the printed algorithm. It is safe for concurrent use.
type Sampler struct {
	size
	key rng.Key
	// density stores the unnormalised density of the value after sigma, on the grid.
	density func(ctx context.Context, dst, grid, sigma []float64)
}

// New returns a sampler.
func New(c Config) (*Sampler, error) {
	s := &Sampler{size: size{min(c.Rows, c.Cols), max(c.Rows, c.Cols)}, key: rng.NewKey(c.Seed, c.Name)}
	limit, err := MaxRank, limits.Size(c.Rows, c.Cols)
	if c.Prec != 0 {
		limit, err = MaxBigRank, cmp.Or(err, limits.Precision(c.Prec))
	}
	if err == nil && s.n > limit {
		err = fault.Invalidf("size %d×%d is over the published method's limit of %d for the smaller side: use jacobi",
			c.Rows, c.Cols, limit)
	}
	if err != nil {
		return nil, err
	}
	if c.Prec != 0 {
		s.density = newBigRecursion(s.size, uint(c.Prec)).density
	} else {
		s.density = newRecursion(s.size).density
	}
	return s, nil
}

// Fill stores the singular values of a draw in dst. It uses the same uniforms as
// zrecursion does for that draw.
func (s *Sampler) Fill(ctx context.Context, dst []float64, draw uint64) error {
	for i := range dst {
		stream := s.key.Stream(draw, rng.Inversion, uint64(i))
		dst[i] = stream.Uniform()
	}
	if err := s.invert(ctx, dst); err != nil {
		return fmt.Errorf("draw %d: %w", draw, err)
	}
	return nil
}

// FillFrom stores in dst the leading singular values for uniforms that have been checked, one for each.
func (s *Sampler) FillFrom(ctx context.Context, dst []float64, uniforms []*big.Rat) error {
	for i := range dst {
		dst[i], _ = uniforms[i].Float64()
	}
	return s.invert(ctx, dst)
}

// invert replaces each uniform by its singular value.
func (s *Sampler) invert(ctx context.Context, values []float64) error {
	grid := make([]float64, gridPoints)
	density := make([]float64, gridPoints)
	upper := 1.0
	for i, u := range values {
		// The paper does not say what happens below its fixed start. Keep the grid rising.
		start := gridStart
		if upper <= gridStart {
			start = upper / gridPoints
		}
		s.density(ctx, density, floats.Span(grid, start, upper), values[:i])
		if err := ctx.Err(); err != nil {
			return err
		}
		var err error
		values[i], err = inversion.Grid(grid, density, u)
		if errors.Is(err, ErrUnderflow) {
			return fmt.Errorf("σ%d: %w", i+1, err)
		} else if err != nil {
			return err
		}
		upper = values[i]
		progress.Add(ctx, 1/float64(s.n))
	}
	return nil
}
