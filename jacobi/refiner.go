package jacobi

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// A refiner takes one eigenvalue from float64 accuracy to many bits. Its methods
// return a meaningless positive value once their context is done.
type refiner struct {
	squares  []big.Float
	prec     uint
	crowding float64
}

// sweep is the float64 sweep with its denominators cleared, since big floats
// divide slowly and cannot overflow. It returns how many eigenvalues exceed x,
// det(BᵀB − x) and, if asked, the determinant's derivative.
func (r *refiner) sweep(
	ctx context.Context, x *big.Float, prec uint, withSlope bool,
) (above int, det, slope *big.Float) {
	s := bigmath.NewScratch(prec)
	det, slope = bigmath.New(prec).SetInt64(1), bigmath.New(prec)
	offset := bigmath.New(prec).Neg(x)
	offsetSlope := bigmath.New(prec).SetInt64(-1)
	sign := 1
	for j := 0; j < len(r.squares) && ctx.Err() == nil; j += 2 {
		diagonal, super := &r.squares[j], &r.squares[j+1]
		s.MulAdd(det, diagonal, det, offset)
		s.Mul(offset, super, offset)
		s.MulSub(offset, x, det, offset)
		if withSlope {
			s.MulAdd(slope, diagonal, slope, offsetSlope)
			s.MulSub(offsetSlope, super, offsetSlope, det)
			s.MulAdd(offsetSlope, x, slope, offsetSlope)
			offsetSlope.Neg(offsetSlope)
		}
		if det.Sign() == -sign {
			sign = -sign
		} else {
			above++
		}
	}
	return above, det, slope
}

// newton refines guess towards so many bits, doubling the precision as it goes.
func (r *refiner) newton(ctx context.Context, guess float64, bits uint) *big.Float {
	const headroom = 64 // bits of precision beyond those a step can get right
	x, good, lastSettled := big.NewFloat(guess), 53.0, 0.0
	for {
		prec := min(r.prec, uint(2*good)+headroom)
		_, det, slope := r.sweep(ctx, x, prec, true)
		if slope.Sign() == 0 {
			return x
		}
		step := det.Quo(det, slope)
		settled := min(bigmath.Log2(x)-bigmath.Log2(step), float64(prec))
		if settled <= lastSettled+1 {
			return x
		}
		x = bigmath.New(prec).Sub(x, step)
		good = min(max(2*settled-r.crowding, settled), 2*good)
		lastSettled = settled
		if good > float64(bits+2) {
			return x
		}
	}
}

func (r *refiner) above(ctx context.Context, x *big.Float) int {
	above, _, _ := r.sweep(ctx, x, r.prec, false)
	return above
}

// certified returns eigenvalue k to so many bits.
func (r *refiner) certified(ctx context.Context, guess float64, k int, bits uint) *big.Float {
	if x := r.newton(ctx, guess, bits); r.certify(ctx, x, k, bits) {
		return x
	}
	return r.bisect(ctx, k, bits)
}

// certify reports whether eigenvalue k lies within a relative 2^−bits of x.
func (r *refiner) certify(ctx context.Context, x *big.Float, k int, bits uint) bool {
	margin := new(big.Float).SetMantExp(x, -int(bits))
	end := bigmath.New(r.prec)
	return r.above(ctx, end.Sub(x, margin)) > k && r.above(ctx, end.Add(x, margin)) <= k
}

// bisect finds eigenvalue k slowly and surely, for when float64 could not tell it
// from its neighbours.
func (r *refiner) bisect(ctx context.Context, k int, bits uint) *big.Float {
	low, high := bigmath.New(r.prec), bigmath.New(r.prec).SetInt64(1)
	for ctx.Err() == nil && bigmath.SharedBits(low, high) < float64(bits) {
		middle := bigmath.New(r.prec).Add(low, high)
		middle.SetMantExp(middle, -1)
		if r.above(ctx, middle) > k {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}
