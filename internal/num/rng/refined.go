package rng

import (
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// Fraction reads the rest of the stream as the binary digits of a uniform u in
// (0, 1). It takes enough of them to fix both u and 1−u to the given number of bits,
// so asking the same stream for more bits refines the same number.
func (s *Stream) Fraction(bits uint) *big.Float { return s.fractionAfter(s.Uint64(), bits) }

func (s *Stream) fractionAfter(word uint64, bits uint) *big.Float {
	digits, length := new(big.Int).SetUint64(word), 64
	var next, complement big.Int
	for {
		complement.Sub(complement.Lsh(next.SetUint64(1), uint(length)), digits)
		if uint(min(digits.BitLen(), complement.BitLen())) > bits+1 {
			break
		}
		digits.Or(digits.Lsh(digits, 64), next.SetUint64(s.Uint64()))
		length += 64
	}
	u := bigmath.New(uint(length)).SetInt(digits)
	return u.SetMantExp(u, -length)
}

// Refined draws the variates of the Beta stream in big floats. Each uniform begins
// with the word that the float64 code uses, and goes on with its own BetaTail stream.
type Refined struct {
	key   Key
	draw  uint64
	prec  uint
	words Stream
	used  uint64
}

// Refined returns the Beta stream of a draw at the given precision.
func (k Key) Refined(draw uint64, prec uint) *Refined {
	return &Refined{key: k, draw: draw, prec: prec, words: k.Stream(draw, Beta, 0)}
}

func (r *Refined) float() *big.Float { return bigmath.New(r.prec) }

func (r *Refined) uniform() *big.Float {
	tail := r.key.Stream(r.draw, BetaTail, r.used)
	r.used++
	return tail.fractionAfter(r.words.Uint64(), r.prec)
}

func (r *Refined) signedUniform() *big.Float {
	u := r.uniform()
	return r.float().Sub(u.SetMantExp(u, 1), bigmath.Int(1))
}

func (r *Refined) polarNormal() *big.Float {
	for {
		x, y := r.signedUniform(), r.signedUniform()
		radius := r.float().Add(bigmath.Square(x), bigmath.Square(y))
		if radius.Cmp(bigmath.Int(1)) < 0 && radius.Sign() > 0 {
			factor := r.float().Quo(bigmath.Log(radius, r.prec), radius)
			return x.Mul(x, factor.Sqrt(factor.Mul(factor, bigmath.Int(-2))))
		}
	}
}

// ChiSquared follows [Stream.RefinableChiSquared] step by step.
func (r *Refined) ChiSquared(dof int) *big.Float {
	if dof == 1 {
		u := r.uniform()
		return r.float().Mul(bigmath.Square(u), r.ChiSquared(3))
	}
	d := r.float().Quo(bigmath.Int(3*int64(dof)-2), bigmath.Int(6))
	inverseC := r.float().Sqrt(r.float().Mul(d, bigmath.Int(9)))
	for {
		x := r.polarNormal()
		root := r.float().Add(r.float().Quo(x, inverseC), bigmath.Int(1))
		if root.Sign() <= 0 {
			continue
		}
		if v := bigmath.Pow(root, 3, r.prec); r.accept(x, v, d) {
			return v.SetMantExp(v.Mul(v, d), 1)
		}
	}
}

// accept compares a new uniform with the chance of a candidate.
func (r *Refined) accept(x, v, d *big.Float) bool {
	u := r.uniform()
	bound := r.float().Mul(bigmath.Square(bigmath.Square(x)), big.NewFloat(squeeze))
	return u.Cmp(bound.Sub(bigmath.Int(1), bound)) < 0 || bigmath.Log(u, r.prec).Cmp(logAcceptance(x, v, d, r.prec)) < 0
}

// logAcceptance returns x²/2 + d(1 − v + log v), the logarithm of the chance that Marsaglia and Tsang's method
// accepts the candidate d·v of the normal x.
func logAcceptance(x, v, d *big.Float, prec uint) *big.Float {
	sum, square := bigmath.New(prec).Sub(bigmath.Int(1), v), bigmath.Square(x)
	sum.Add(sum, bigmath.Log(v, prec))
	return sum.Add(sum.Mul(sum, d), square.SetMantExp(square, -1))
}
