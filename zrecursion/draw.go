package zrecursion

import (
	"context"
	"errors"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/inversion"
	"github.com/ballsample/ballsample/spectrum"
)

func (z *recursion) solve(ctx context.Context, d spectrum.Draw, bits uint) ([]*big.Float, error) {
	return z.solveFrom(ctx, d, bits, z.firstPrec(bits, bigmath.Closeness(d.Given), d.Top-1))
}

// solveFrom solves to so many bits, starting at a working precision that may be too low.
// It bounds each value's error as it goes, since a second run would double the cost, and an attempt
// that fails keeps the values that it has found.
func (z *recursion) solveFrom(ctx context.Context, d spectrum.Draw, bits, prec uint) ([]*big.Float, error) {
	sigma := d.Leading(bits)
	zoom, _ := z.refocus(bigmath.Int(1), sigma)
	try := func(ctx context.Context, prec uint) (_ []*big.Float, missing float64, err error) {
		for refocused := true; refocused; zoom, refocused = z.refocus(zoom, sigma) {
			missing = math.Inf(1)
			sigma, err = z.extend(ctx, d, sigma, zoom, prec, bits,
				func(law *conditional, root *big.Float, converged bool) bool {
					missing = float64(bits+marginBits) - law.rootBits(root)
					return converged && missing <= 0
				})
			if !errors.Is(err, ziv.ErrImprecise) {
				return sigma, 0, err
			}
		}
		return nil, max(missing, float64(prec)/8), nil // each attempt starts the chain again
	}
	return ziv.Raise(ctx, ziv.Formula[[]*big.Float]{Plan: z.plansFrom(prec, d.Top-1), Try: try})
}

func (z *recursion) unchecked(ctx context.Context, d spectrum.Draw, bits uint) ([]*big.Float, error) {
	sigma := bigmath.RoundAll(d.Given, bits)
	zoom, _ := z.refocus(bigmath.Int(1), sigma)
	return z.extend(ctx, d, sigma, zoom, bits, bits, func(law *conditional, root *big.Float, _ bool) bool {
		return root.SetPrec(bits).Cmp(law.upper) < 0
	})
}

// extend appends the remaining singular values to sigma, solved to so many bits.
// If accept refuses one, it returns those before it and ziv.ErrImprecise.
func (z *recursion) extend(
	ctx context.Context, d spectrum.Draw, sigma []*big.Float, zoom *big.Float, prec, bits uint,
	accept func(law *conditional, root *big.Float, converged bool) bool,
) ([]*big.Float, error) {
	c, err := z.chainAt(ctx, prec, zoom, sigma, d.Top-1)
	if err != nil {
		return sigma, err
	}
	defer c.release()
	for {
		law, err := c.next()
		if err != nil {
			return sigma, err
		}
		problem := inversion.Problem{
			CDF:   law.at,
			Upper: law.upper,
			U:     d.Uniform(len(sigma), bits),
			Power: float64(law.exponent),
		}
		root, err := inversion.Solve(ctx, problem, bits)
		if err != nil && !errors.Is(err, inversion.ErrNoisy) {
			return sigma, err
		}
		if !accept(law, root, err == nil) {
			return sigma, ziv.ErrImprecise
		}
		sigma = append(sigma, root)
		if len(sigma) == d.Top {
			return sigma, nil
		}
		if err := c.take(ctx, root); err != nil {
			return sigma, err
		}
	}
}
