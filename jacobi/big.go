package jacobi

import (
	"context"
	"math"
	"math/big"
	"sync"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/parallel"
	"github.com/ballsample/ballsample/internal/base/job/progress"
	"github.com/ballsample/ballsample/internal/spectrum"
)

// spareBits are carried beyond those to certify. A variate loses k bits to cancellation with
// probability about 2⁻ᵏ, and the sweep loses log₂ n. So this precision never needs raising.
const spareBits = 96

func (e *ensemble) solve(ctx context.Context, d spectrum.Draw, bits uint) ([]*big.Float, error) {
	return e.sampleBig(ctx, d, bits+spareBits, certifier(ctx, bits))
}

// certifier returns a function that finds eigenvalue k to so many bits, by the fastest
// of three methods that can vouch for its result.
func certifier(ctx context.Context, bits uint) func(r *refiner, k int, guesses []float64) *big.Float {
	var once sync.Once
	var whole *tridiagonal
	return func(r *refiner, k int, guesses []float64) *big.Float {
		once.Do(func() { whole = newTridiagonal(r.squares, r.prec) })
		if x := whole.refine(ctx, guesses, k, bits); x != nil {
			return x
		}
		x := r.newton(ctx, guesses[k], bits)
		if !r.certify(ctx, x, k, bits) {
			return r.bisect(ctx, k, bits)
		}
		return x
	}
}

func (e *ensemble) unchecked(ctx context.Context, d spectrum.Draw, prec uint) ([]*big.Float, error) {
	return e.sampleBig(ctx, d, prec, func(r *refiner, k int, guesses []float64) *big.Float {
		return r.newton(ctx, guesses[k], prec)
	})
}

// sampleBig calls refine for each eigenvalue that is wanted, with the float64 estimates of all.
func (e *ensemble) sampleBig(
	ctx context.Context, d spectrum.Draw, prec uint, refine func(r *refiner, k int, guesses []float64) *big.Float,
) ([]*big.Float, error) {
	squares, err := e.drawBig(ctx, e.key.Refined(d.Number, prec), prec)
	if err != nil {
		return nil, err
	}
	rough := &solver{squares: make([]float64, len(squares))}
	guesses := make([]float64, e.n)
	for j := range squares {
		rough.squares[j], _ = squares[j].Float64()
	}
	if err := e.eigenvalues(progress.Scale(ctx, 0), guesses, rough); err != nil {
		return nil, err
	}
	sigma := make([]*big.Float, d.Top)
	err = parallel.For(ctx, e.workers, d.Top, func(_, k int) {
		x := refine(&refiner{squares, prec, crowding(guesses, k)}, k, guesses)
		sigma[k] = bigmath.New(prec).Sqrt(x)
		progress.Add(ctx, 1/float64(d.Top))
	})
	if err != nil {
		return nil, err
	}
	return sigma, nil
}

// crowding bounds the bits by which the other eigenvalues slow Newton's method at number k.
func crowding(values []float64, k int) float64 {
	gap := values[k]
	if k > 0 {
		gap = min(gap, values[k-1]-values[k])
	}
	if k+1 < len(values) {
		gap = min(gap, values[k]-values[k+1])
	}
	return math.Log2(float64(len(values)) / max(gap/values[k], epsilon))
}
