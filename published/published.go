// Package published runs Algorithm 2 of M. R. Metel, "Uniform Sampling from
// High-dimensional Spectral Norm Balls", as it is printed, so that its output can be
// set beside the uniform law.
//
// Its draws are not uniform for n ≥ 5. The printed recursion omits a division, which
// changes the law from σ₆ on at any precision, and in float64 cancellation already
// spoils σ₅. Package zrecursion is the corrected algorithm.
package published

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/inversion"
	"github.com/ballsample/ballsample/spectrum"
)

// The limits on n. The recursion's exponents double with every second value: in float64
// draws underflow by the first limit, and big floats run out of range past the second.
const (
	maxRank    = 40
	maxBigRank = 20
)

// The paper's grid runs from gridStart to the previous singular value.
const (
	gridPoints = 1000
	gridStart  = 0.01
)

// ErrUnderflow reports a draw whose density vanished or overflowed on the whole grid.
var ErrUnderflow = inversion.ErrNoMass

// Config describes a sampler.
type Config = spectrum.Config

// New returns a sampler. Its Fill works in float64, as the paper does, and its SampleAt in big floats on the same
// grid. It inverts the uniforms that zrecursion does for the same draw.
func New(c Config) (*spectrum.Sampler, error) { return spectrum.New(c, Open) }

// Open is the [spectrum.Opener] of the printed algorithm.
func Open(c Config) (spectrum.Form, error) {
	s := size{c.Rank(), max(c.Rows, c.Cols)}
	inFloat64 := sync.OnceValue(func() densityFunc { return newRecursion(s).density })
	inverses := sync.OnceValue(s.exactInverses)
	return spectrum.Form{
		Name: "published", Uniforms: true, Cost: cost, MostRank: maxRank,
		Fill: func(ctx context.Context, d spectrum.Draw, dst []float64) error { return fill(ctx, inFloat64(), d, dst) },
		Unchecked: func(ctx context.Context, d spectrum.Draw, prec uint) ([]*big.Float, error) {
			if s.n > maxBigRank {
				return nil, fault.Invalidf("size %d×%d: in big floats the published method has a limit of %d for the "+
					"smaller side", c.Rows, c.Cols, maxBigRank)
			}
			values := make([]float64, d.Top)
			if err := fill(ctx, newBigRecursion(s, inverses(), prec).density, d, values); err != nil {
				return nil, err
			}
			sigma := make([]*big.Float, len(values))
			for i, value := range values {
				sigma[i] = big.NewFloat(value)
			}
			return sigma, nil
		},
	}, nil
}

// cost is rough, since the sizes are too small for a finer model to matter.
func cost(d spectrum.Draw, _ spectrum.Goal) spectrum.Cost {
	n := float64(d.N)
	return spectrum.Cost{Prec: 53, Time: []spectrum.Term{
		{Name: "grids", Count: n, Rate: 1e5},
		{Name: "eliminations", Count: n * n * n * n, Rate: 2000},
	}}
}

// A densityFunc stores the unnormalised density of the value after sigma, on the grid.
type densityFunc func(ctx context.Context, dst, grid, sigma []float64)

func fill(ctx context.Context, density densityFunc, d spectrum.Draw, dst []float64) error {
	for i := range dst {
		if d.Uniforms != nil {
			dst[i], _ = d.Uniforms[i].Float64()
		} else {
			stream := d.Key.Stream(d.Number, rng.Inversion, uint64(i))
			dst[i] = stream.Uniform()
		}
	}
	if err := invert(ctx, density, dst); err != nil {
		return fmt.Errorf("draw %d: %w", d.Number, err)
	}
	return nil
}

// invert replaces each uniform by its singular value.
func invert(ctx context.Context, densityOn densityFunc, values []float64) error {
	grid := make([]float64, gridPoints)
	density := make([]float64, gridPoints)
	upper := 1.0
	for i, u := range values {
		// The paper does not say what happens below its fixed start. Keep the grid rising.
		start := gridStart
		if upper <= gridStart {
			start = upper / gridPoints
		}
		densityOn(ctx, density, floats.Span(grid, start, upper), values[:i])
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
		progress.Add(ctx, 1/float64(len(values)))
	}
	return nil
}
