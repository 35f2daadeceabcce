package study

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/marginal"
)

// A Tolerance bounds the spectral error of the shortcut Σ = I on the unit ball. That error is 1 − σₙ,
// so the exact law of the smallest singular value answers questions about it, with no sampling.
type Tolerance struct {
	Error   *big.Rat // must be positive
	Complex bool     // the ball of complex matrices
	Workers int      // 0 means all cores
}

// smallest returns the law of σₙ, and the least value that it may have.
func (t Tolerance) smallest(rows, cols int) (*marginal.Law, *big.Rat, error) {
	if t.Error == nil || t.Error.Sign() <= 0 {
		return nil, nil, fault.Invalidf("the tolerance must be positive")
	}
	least := bigmath.OneMinus(t.Error)
	if least.Sign() < 0 {
		least.SetInt64(0)
	}
	law, err := marginal.New(marginal.Config{
		Rows: rows, Cols: cols, Index: min(rows, cols), Complex: t.Complex, Workers: t.Workers,
	})
	return law, least, err
}

// Probability returns the exact chance that the error is within the tolerance, rounded to a float64.
func (t Tolerance) Probability(ctx context.Context, rows, cols int) (float64, error) {
	law, least, err := t.smallest(rows, cols)
	if err != nil {
		return 0, err
	}
	return law.Survival(ctx, least)
}

// RequiredM returns the least m ≥ n at which the error of an n×m matrix is within the tolerance with
// a chance of at least confidence, which must be strictly between 0 and 1. The result is exact.
func (t Tolerance) RequiredM(ctx context.Context, n int, confidence *big.Rat) (int, error) {
	if confidence == nil || confidence.Sign() <= 0 || bigmath.OneMinus(confidence).Sign() <= 0 {
		return 0, fault.Invalidf("the confidence must be strictly between 0 and 1, such as 0.99")
	}
	return t.leastM(ctx, n, func(ctx context.Context, m int) (bool, float64, error) {
		return t.tryChance(ctx, n, m, confidence)
	})
}

// SmallestM returns the least m ≥ n at which the mean error of an n×m matrix is within the tolerance.
// The result is exact.
func (t Tolerance) SmallestM(ctx context.Context, n int) (int, error) {
	return t.leastM(ctx, n, func(ctx context.Context, m int) (bool, float64, error) { return t.tryMean(ctx, n, m) })
}

// leastM brackets the least m that suffices. try reports whether one does, and estimates the least.
func (t Tolerance) leastM(
	ctx context.Context, n int, try func(ctx context.Context, m int) (suffices bool, guess float64, err error),
) (int, error) {
	const usualTries = 5
	if _, least, err := t.smallest(n, n); err != nil || least.Sign() == 0 { // no error exceeds 1
		return n, err
	}
	ctx = progress.Scale(ctx, 1.0/usualTries)
	tolerance, _ := t.Error.Float64()
	// The error falls as m grows. It is too large at tooFew, and small enough at enough.
	tooFew, enough := n-1, limits.Side+1
	guess := float64(2*n-1)/tolerance - float64(n) // the error is about 2n/(n+m)
	for enough-tooFew > 1 {
		m := int(max(float64(tooFew+1), min(math.Ceil(guess), float64(enough-1))))
		suffices, next, err := try(ctx, m)
		if err != nil {
			return 0, err
		}
		if suffices {
			enough = m
		} else {
			tooFew = m
		}
		if guess = next; guess < float64(tooFew)-1 || guess > float64(enough)+1 && enough <= limits.Side {
			guess = float64(tooFew+enough) / 2
		}
	}
	if enough > limits.Side {
		return 0, fault.Invalidf("this tolerance needs an m over the limit of %d", limits.Side)
	}
	return enough, nil
}

// tryMean takes the error to scale as 1/(n+m) for its estimate.
func (t Tolerance) tryMean(ctx context.Context, n, m int) (suffices bool, guess float64, err error) {
	law, least, err := t.smallest(n, m)
	if err != nil {
		return false, 0, err
	}
	// From one m to the next, the mean changes by about n/(n+m)² or more.
	const spareDigits = 2
	digits := spareDigits + int(math.Ceil(math.Log10(float64(n+m)/float64(n)*float64(n+m))))
	moments, err := law.Moments(ctx, digits)
	if err != nil {
		return false, 0, err
	}
	mean, _ := moments.Mean.Rat(nil)
	side := mean.Cmp(least)
	if distance, _ := new(big.Rat).Sub(mean, least).Float64(); math.Abs(distance) < math.Pow10(-digits) {
		if side, err = law.CompareMean(ctx, least); err != nil {
			return false, 0, err
		}
	}
	ratio, _ := new(big.Rat).Quo(bigmath.OneMinus(mean), t.Error).Float64()
	return side >= 0, float64(n+m)*ratio - float64(n), nil
}

// tryChance estimates by a step of Newton's method on the logit of the chance, with the error scaling as 1/(n+m).
func (t Tolerance) tryChance(
	ctx context.Context, n, m int, confidence *big.Rat,
) (suffices bool, guess float64, err error) {
	law, least, err := t.smallest(n, m)
	if err != nil {
		return false, 0, err
	}
	const digits, sureGap = 8, 1e-6
	point, err := law.At(ctx, least, digits)
	if err != nil {
		return false, 0, err
	}
	log := func(x *big.Float) float64 { return math.Ln2 * bigmath.Log2(x) }
	logRat := func(x *big.Rat) float64 { return math.Ln2 * bigmath.Log2Rat(x) }
	risk := bigmath.OneMinus(confidence)
	gap := logRat(confidence) - logRat(risk) - log(point.Survival) + log(point.CDF)
	slope := math.Exp(log(point.Density) + logRat(t.Error) - log(point.Survival) - log(point.CDF)) // by log(n+m)

	suffices = gap < 0
	if math.Abs(gap) < sureGap {
		side, err := law.CompareCDF(ctx, least, risk)
		if err != nil {
			return false, 0, err
		}
		suffices = side <= 0
	}
	// Towards a low chance the logit steepens, and a whole step could land where points are costly.
	longest := max(8, math.Abs(log(point.Survival)-log(point.CDF)))
	step := min(max(gap, -longest)/slope, 1)
	return suffices, float64(n+m)*math.Exp(step) - float64(n), nil
}
