package jacobi

import (
	"context"
	"math"
	"math/big"
	"sync"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/base/job/parallel"
	"github.com/ballsample/ballsample/internal/base/job/progress"
	"github.com/ballsample/ballsample/internal/base/ziv"
)

// spareBits are carried beyond those to certify. A variate loses k bits to cancellation with
// probability about 2⁻ᵏ, and the sweep loses log₂ n. So this precision never needs raising.
const spareBits = 96

// Sample returns the singular values of a draw in decreasing order, each of which rounds to
// so many significant digits as the true value does. The variates and the singular values are computed
// wholly in big floats, and more digits refine the same draw.
//
// Each value is certified: by the size of Newton's last step where its neighbours keep
// their distance, and otherwise by counting the singular values on either side of it.
func (s *Sampler) Sample(ctx context.Context, draw uint64, digits int) ([]*big.Float, error) {
	return ziv.Round(ctx, digits, func(ctx context.Context, digits int) ([]*big.Float, error) {
		bits := ziv.Bits(digits)
		return s.sampleBig(ctx, draw, bits+spareBits, certifier(ctx, bits))
	}, nil)
}

// Digits is Sample, under the name that the other samplers of singular values share.
func (s *Sampler) Digits(ctx context.Context, draw uint64, digits int) ([]*big.Float, error) {
	return s.Sample(ctx, draw, digits)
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

// SampleAt is Sample at a fixed working precision and with no certificate, for
// studies of precision: the last few digits are wrong.
func (s *Sampler) SampleAt(ctx context.Context, draw uint64, prec int) ([]*big.Float, error) {
	if err := limits.Precision(prec); err != nil {
		return nil, err
	}
	return s.sampleBig(ctx, draw, uint(prec), func(r *refiner, k int, guesses []float64) *big.Float {
		return r.newton(ctx, guesses[k], uint(prec))
	})
}

// sampleBig calls refine for each eigenvalue, with the float64 estimates of all.
func (s *Sampler) sampleBig(
	ctx context.Context, draw uint64, prec uint, refine func(r *refiner, k int, guesses []float64) *big.Float,
) ([]*big.Float, error) {
	// A result for each value, and two entries at several precisions, with room for a double-length product.
	if err := limits.Memory(float64(s.n) * 15 * (100 + float64(prec)/4)); err != nil {
		return nil, err
	}
	squares, err := s.drawBig(ctx, s.key.Refined(draw, prec), prec)
	if err != nil {
		return nil, err
	}
	rough := &solver{squares: make([]float64, len(squares))}
	guesses := make([]float64, s.n)
	for j := range squares {
		rough.squares[j], _ = squares[j].Float64()
	}
	if err := s.eigenvalues(progress.Scale(ctx, 0), guesses, rough); err != nil {
		return nil, err
	}
	sigma := make([]*big.Float, s.n)
	err = parallel.For(ctx, s.workers, s.n, func(_, k int) {
		x := refine(&refiner{squares, prec, crowding(guesses, k)}, k, guesses)
		sigma[k] = bigmath.New(prec).Sqrt(x)
		progress.Add(ctx, 1/float64(s.n))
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
