package jacobi

import (
	"context"
	"math"
	"math/big"
	"sync"

	"github.com/ballsample/ballsample/internal/base/bigmath"
)

// A tridiagonal is BᵀB formed outright. Its determinant takes two products a row where the
// refiner's takes three, but has only absolute accuracy, which spare bits must make up for.
type tridiagonal struct {
	prec    uint
	mu      sync.Mutex
	entries map[uint][]big.Float // by precision: each row's diagonal entry, and the square of the one before it
}

func newTridiagonal(squares []big.Float, prec uint) *tridiagonal {
	entries := bigmath.Vector(len(squares), prec)
	entries[0].Set(&squares[0])
	for j := 2; j < len(squares); j += 2 {
		entries[j].Add(&squares[j], &squares[j-1])
		entries[j+1].Mul(&squares[j-2], &squares[j-1])
	}
	return &tridiagonal{prec: prec, entries: map[uint][]big.Float{prec: entries}}
}

// roundedTo returns the entries at one of a few precisions: the first from bits up, or the full one.
func (t *tridiagonal) roundedTo(bits float64) []big.Float {
	prec := uint(64)
	for float64(prec) < bits {
		prec = bigmath.WholeWords(prec + prec/8)
	}
	prec = min(prec, t.prec)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.entries[prec] == nil {
		full := t.entries[t.prec]
		t.entries[prec] = bigmath.Vector(len(full), prec)
		for j := range full {
			t.entries[prec][j].Set(&full[j])
		}
	}
	return t.entries[prec]
}

// newtonStep returns det(BᵀB − x) over its derivative, each from entries of its own
// precision, and how many eigenvalues exceed x. The step is nil if there is none.
func newtonStep(ctx context.Context, fine, coarse []big.Float, x *big.Float) (step *big.Float, above int) {
	// With aⱼ on the diagonal and bⱼ beside it, the leading minors obey detⱼ = (aⱼ − x)·detⱼ₋₁ − bⱼ²·detⱼ₋₂.
	fineFloat := func() *big.Float { return bigmath.New(fine[0].Prec()) }
	coarseFloat := func() *big.Float { return bigmath.New(coarse[0].Prec()) }
	det, before, next := fineFloat().SetInt64(1), fineFloat(), fineFloat()
	shifted, left, right := fineFloat(), fineFloat(), fineFloat()
	slope := coarseFloat()
	slopeBefore := coarseFloat()
	slopeNext := coarseFloat()
	rounded := coarseFloat()
	slopeLeft := coarseFloat()
	slopeRight := coarseFloat()
	slopeSum := coarseFloat()
	sign := 1
	for j := 0; j < len(fine); j += 2 {
		if j%64 == 0 && ctx.Err() != nil {
			break
		}
		shifted.Sub(&fine[j], x)
		next.Sub(left.Mul(shifted, det), right.Mul(&fine[j+1], before))

		slopeLeft.Mul(rounded.Set(shifted), slope)
		slopeSum.Sub(slopeLeft, slopeRight.Mul(&coarse[j+1], slopeBefore))
		slopeNext.Sub(slopeSum, rounded.Set(det))

		before, det, next = det, next, before
		slopeBefore, slope, slopeNext = slope, slopeNext, slopeBefore
		if det.Sign() == sign {
			above++
		} else {
			sign = -sign
		}
	}
	if slope.Sign() == 0 {
		return nil, 0
	}
	return next.Quo(det, slope), above
}

// refine takes eigenvalue k from its float64 value to so many bits, or returns nil if
// it cannot vouch for the result.
//
// The other eigenvalues are known to keep their distance, so Newton's last step bounds the
// error that it leaves, and no sweep is needed to certify it. Their float64 values also give
// Halley's correction, which saves a step.
func (t *tridiagonal) refine(ctx context.Context, values []float64, k int, bits uint) *big.Float {
	const (
		tooCrowded = 40 // for float64 to be sure of the distances
		halleyBits = 40 // that the correction should add to a step
	)
	crowding, curvature := crowding(values, k), 0.0
	for j, other := range values {
		if j != k {
			curvature += 1 / (values[k] - other)
		}
	}
	loss := 8 - math.Log2(values[k]) // for the entries are at most 1
	x, wanted := big.NewFloat(values[k]), float64(bits+4)
	for good, least := 52.0, crowding+2; crowding < tooCrowded; {
		aim := min(wanted, 2*good-crowding+halleyBits)
		fine := t.roundedTo(aim + loss)
		coarse := t.roundedTo(aim - good + crowding + loss + 8)
		step, above := newtonStep(ctx, fine, coarse, x)
		if step == nil || above != k && above != k+1 {
			break
		}
		accuracy := float64(fine[0].Prec()) - loss
		settled := min(bigmath.Log2(x)-bigmath.Log2(step), accuracy)
		if settled < least {
			break
		}
		correction := bigmath.New(64).Mul(step, big.NewFloat(curvature))
		step.Quo(step, bigmath.New(step.Prec()).Sub(bigmath.Int(1), correction))
		x = bigmath.New(step.Prec()).Sub(x, step)
		rounding := min(accuracy, settled+float64(coarse[0].Prec())-loss-crowding)
		if min(rounding, 2*settled-crowding) >= wanted {
			return x
		}
		good, least = min(rounding, 2*settled-crowding+halleyBits), settled+1
	}
	return nil
}
