package proof

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/ziv"
)

// A dyadic is mantissa·2^exponent. A count is twice as fast in these as in big floats, and cannot underflow.
type dyadic struct {
	mantissa big.Int
	exponent int64
}

// dyadicOf returns x exactly.
func dyadicOf(x *big.Float) (d dyadic) {
	exponent := x.MantExp(nil) - int(x.MinPrec())
	new(big.Float).SetMantExp(x, -exponent).Int(&d.mantissa)
	d.exponent = int64(exponent)
	return d
}

// A bidiagonal stands for a matrix B whose norm is below 1, and whose entries are known only as intervals.
type bidiagonal struct {
	squares []dyadic   // z₁ … z₂ₙ₋₁: the lower ends of the intervals of the squared entries
	words   []big.Word // their mantissas, side by side: scattered over the heap, they would miss the cache
	// factor is F. Each squared singular value of B is strictly within this factor of the one that a count sees.
	factor   interval
	rounding interval // 1/(1−u)
}

func newBidiagonal(prec uint) *bidiagonal {
	one := interval{prec: prec}.whole(1)
	u := new(big.Float).SetMantExp(big.NewFloat(1), 1-int(prec))
	return &bidiagonal{factor: one, rounding: one.minus(one.between(u, u)).inverse()}
}

// add appends the square of the next entry.
func (b *bidiagonal) add(ctx context.Context, square interval) error {
	if err := usable(ctx, square); err != nil {
		return err
	}
	z, start := dyadicOf(square.low), len(b.words)
	b.words = append(b.words, z.mantissa.Bits()...)
	z.mantissa.SetBits(b.words[start:])
	b.squares = append(b.squares, z)
	ratio := square.between(square.high, square.high).over(square.between(square.low, square.low))
	b.factor = b.factor.times(ratio).times(b.rounding)
	return nil
}

// side returns the sign of singular value i less s, counting from 0 for the largest, or [ziv.ErrImprecise].
// Each sign takes a count of its own, and likelyAbove only says which to try first.
func (b *bidiagonal) side(ctx context.Context, i int, s *big.Rat, likelyAbove bool) (int, error) {
	switch {
	case s.Sign() <= 0:
		return 1, nil
	case s.Cmp(big.NewRat(1, 1)) >= 0:
		return -1, nil
	}
	root := enclose(s, b.factor.prec)
	higher, lower := root.times(root).times(b.factor), root.times(root).over(b.factor)
	if higher.unknown() || lower.unknown() {
		return 0, ziv.ErrImprecise
	}
	for _, tryAbove := range [2]bool{likelyAbove, !likelyAbove} {
		if tryAbove {
			if count, err := b.countAbove(ctx, dyadicOf(higher.high)); err != nil || count > i {
				return 1, err
			}
		} else if count, err := b.countAbove(ctx, dyadicOf(lower.low)); err != nil || count <= i {
			return -1, err
		}
	}
	return 0, ziv.ErrImprecise
}

// countAbove returns the number of changes of sign in q₀ … q₂ₙ. That is how many squared singular values exceed x,
// for a matrix whose every zₖ is changed by one rounding.
func (b *bidiagonal) countAbove(ctx context.Context, x dyadic) (count int, _ error) {
	previous, current := &dyadic{mantissa: *big.NewInt(1)}, &dyadic{mantissa: *big.NewInt(1)}
	var scaled, product, shifted big.Int
	sign := 1 // of the last q that was not 0
	for j := range b.squares {
		// Both terms are exact, and so is their difference.
		first, ofFirst := &current.mantissa, current.exponent
		if j%2 == 0 { // so k = j + 1 is odd
			first, ofFirst = scaled.Mul(&x.mantissa, first), x.exponent+ofFirst
		}
		z := &b.squares[j]
		second, ofSecond := product.Mul(&z.mantissa, &previous.mantissa), z.exponent+previous.exponent
		if ofFirst > ofSecond {
			first = shifted.Lsh(first, uint(ofFirst-ofSecond))
		} else {
			second = shifted.Lsh(second, uint(ofSecond-ofFirst))
		}
		q := previous.mantissa.Sub(first, second)
		dropped := max(0, q.BitLen()-int(b.factor.prec))
		q.Rsh(q, uint(dropped))
		previous.exponent = min(ofFirst, ofSecond) + int64(dropped)
		previous, current = current, previous
		if q.Sign() == -sign {
			sign, count = -sign, count+1
		}
		if j%1024 == 0 && ctx.Err() != nil {
			return 0, ctx.Err()
		}
	}
	return count, nil
}
