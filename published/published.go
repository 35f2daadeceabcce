// Package published runs Algorithm 2 of M. R. Metel, "Uniform Sampling from
// High-dimensional Spectral Norm Balls", as it is printed, so that its output can be
// set beside the uniform law.
//
// Its draws give the paper's [Tables], and are not uniform for n ≥ 5. The printed recursion omits a division, which
// changes the law from σ₆ on at any precision, and in float64 cancellation already spoils σ₅. Package zrecursion
// is the corrected algorithm.
package published

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"sync"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"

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

const float64Bits = 53

// The paper's grid runs from gridStart to the previous singular value.
const (
	gridPoints = 1000
	gridStart  = 0.01
)

// ErrUnderflow reports a draw whose density vanished or overflowed on the whole grid.
var ErrUnderflow = inversion.ErrNoMass

// Config describes a sampler.
type Config = spectrum.Config

// New returns a sampler, which inverts the uniforms that zrecursion does for the same draw. Its Fill works in float64,
// as the paper does, and its SampleAt in big floats, unless that is asked for 53 bits. Its Sample raises the precision
// until the draw no longer changes. The grid stays in float64, and so every value is a float64.
func New(c Config) (*spectrum.Sampler, error) { return spectrum.New(c, Open) }

// An algorithm holds what the draws of one size share.
type algorithm struct {
	size
	inFloat64 func() *recursion
	inverses  func() [2][][]*big.Rat
}

// Open is the [spectrum.Opener] of the printed algorithm.
func Open(c Config) (spectrum.Form, error) {
	s := size{c.Rank(), max(c.Rows, c.Cols)}
	a := algorithm{s, sync.OnceValue(func() *recursion { return newRecursion(s) }), sync.OnceValue(s.exactInverses)}
	return spectrum.Form{
		Name: "published", Uniforms: true, MostRank: maxRank, MostBits: float64Bits,
		Solve: a.solve, Unchecked: a.unchecked, Cost: a.cost,
		Fill: func(ctx context.Context, d spectrum.Draw, dst []float64) error {
			return fill(ctx, a.inFloat64().density, d, dst)
		},
	}, nil
}

func (a algorithm) unchecked(ctx context.Context, d spectrum.Draw, prec uint) ([]*big.Float, error) {
	var density densityFunc
	switch {
	case prec == float64Bits:
		density = a.inFloat64().density
	case a.n > maxBigRank:
		return nil, fault.Invalidf("in big floats the published method has a limit of %d for the smaller side", maxBigRank)
	default:
		density = newBigRecursion(a.size, a.inverses(), prec).density
	}
	values := make([]float64, d.Top)
	if err := fill(ctx, density, d, values); err != nil {
		return nil, err
	}
	sigma := make([]*big.Float, len(values))
	for i, value := range values {
		sigma[i] = big.NewFloat(value)
	}
	return sigma, nil
}

// enoughBits is a precision that leaves a usual draw all of float64's bits. Such a draw loses about n².
func (s size) enoughBits() uint { return 128 + 3*uint(s.n*s.n)/2 }

// solve wants the very same float64s at two precisions.
func (a algorithm) solve(ctx context.Context, d spectrum.Draw, _ uint) ([]*big.Float, error) {
	run := func(ctx context.Context, prec uint) ([]*big.Float, error) { return a.unchecked(ctx, d, prec) }
	return ziv.Raise(ctx, ziv.Formula[[]*big.Float]{
		Plan: ziv.From(2*a.enoughBits(), func(prec uint) ziv.Plan { return a.costAt(prec, 2).Plan(d) }),
		Try:  ziv.Twice(2*float64Bits, a.enoughBits(), run, slices.Clip),
	})
}

func (a algorithm) cost(_ spectrum.Draw, goal spectrum.Goal) spectrum.Cost {
	switch goal.Mode {
	case spectrum.Solving:
		return a.costAt(2*a.enoughBits(), 2)
	case spectrum.Unchecked:
		return a.costAt(goal.Bits, 1)
	}
	return a.costAt(float64Bits, 1)
}

// costAt is rough, since the sizes are too small for a finer model to matter. A draw updates Z about n²/4 times
// at each point of the grid.
func (s size) costAt(prec uint, runs float64) spectrum.Cost {
	n := float64(s.n)
	entryNanos := 8.0
	if prec != float64Bits {
		entryNanos = 8 * bigmath.ProductNanos(float64(prec))
	}
	return spectrum.Cost{Prec: prec, Time: []spectrum.Term{
		{Name: "points", Count: runs * gridPoints * n, Rate: 12 * entryNanos},
		{Name: "entries updated", Count: runs * gridPoints * n * n / 4 * n * n, Rate: entryNanos},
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
