package jacobi

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/spectrum"
)

// spareBits are carried beyond those to certify. A variate loses k bits to cancellation with
// probability about 2⁻ᵏ, and the sweep loses log₂ n. So this precision never needs raising.
const spareBits = 96

func (e *ensemble) solve(ctx context.Context, d spectrum.Draw, bits uint) ([]*big.Float, error) {
	return e.sampleBig(ctx, d, bits+spareBits, func(ctx context.Context, b *bidiagonalDraw, dst []*big.Float) error {
		return b.certified(ctx, dst, bits, e.workers)
	})
}

func (e *ensemble) unchecked(ctx context.Context, d spectrum.Draw, prec uint) ([]*big.Float, error) {
	return e.sampleBig(ctx, d, prec, func(ctx context.Context, b *bidiagonalDraw, dst []*big.Float) error {
		return parallel.For(ctx, e.workers, len(dst), func(_, k int) {
			dst[k] = b.refiner(k).newton(ctx, b.guesses[k], prec)
			progress.Add(ctx, 1)
		})
	})
}

// A bidiagonalDraw is the squared entries of B, and the float64 estimates of all the eigenvalues of BᵀB.
type bidiagonalDraw struct {
	squares []big.Float
	guesses []float64
	prec    uint
}

func (b *bidiagonalDraw) refiner(k int) *refiner {
	return &refiner{b.squares, b.prec, crowding(b.guesses, k)}
}

// sampleBig has refine find the largest eigenvalues, each of which adds a unit of progress.
func (e *ensemble) sampleBig(
	ctx context.Context, d spectrum.Draw, prec uint,
	refine func(ctx context.Context, b *bidiagonalDraw, dst []*big.Float) error,
) ([]*big.Float, error) {
	squares, err := e.drawBig(ctx, e.key.Refined(d.Number, prec), prec)
	if err != nil {
		return nil, err
	}
	b := &bidiagonalDraw{squares, make([]float64, e.n), prec}
	rough := &solver{squares: make([]float64, len(squares))}
	for j := range squares {
		rough.squares[j], _ = squares[j].Float64()
	}
	if err := e.eigenvalues(progress.Scale(ctx, 0), b.guesses, rough); err != nil {
		return nil, err
	}
	sigma := make([]*big.Float, d.Top)
	if err := refine(progress.Scale(ctx, 1/float64(d.Top)), b, sigma); err != nil {
		return nil, err
	}
	for k, x := range sigma {
		sigma[k] = bigmath.New(prec).Sqrt(x)
	}
	return sigma, nil
}

// mostSlicedBits is about where math/big, with Karatsuba's method, overtakes the slices.
const mostSlicedBits = 6000

// usesSlices reports whether they are faster for so many eigenvalues. A few would leave most lanes idle.
func usesSlices(values int, bits uint) bool {
	return groupSize*int(bits) <= min(values, groupSize)*mostSlicedBits
}

// certified finds the largest eigenvalues to so many bits, each by the fastest of three methods that can vouch for it.
func (b *bidiagonalDraw) certified(ctx context.Context, dst []*big.Float, bits uint, workers int) error {
	var whole *tridiagonal
	size := 1
	if usesSlices(len(dst), bits) {
		whole, size = newTridiagonal(b.squares, b.guesses[len(dst)-1], bits), groupSize
	}
	return parallel.For(ctx, workers, (len(dst)+size-1)/size, func(_, task int) {
		first, end := task*size, min((task+1)*size, len(dst))
		if whole != nil {
			whole.refine(ctx, dst[first:end], b.guesses, first, bits)
		}
		for k := first; k < end; k++ {
			if dst[k] == nil {
				dst[k] = b.refiner(k).certified(ctx, b.guesses[k], k, bits)
			}
		}
		progress.Add(ctx, float64(end-first))
	})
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
