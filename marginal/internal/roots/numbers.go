package roots

import (
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// A number lets one formula run both at any precision and, some thirty times faster, at 106 bits.
type number[T any] interface {
	plus(T) T
	minus(T) T
	times(T) T
	float() *big.Float
}

// A precise number keeps the precision of its first operand.
type precise struct{ *big.Float }

func (x precise) plus(y precise) precise {
	return precise{bigmath.Add(bigmath.New(x.Prec()), x.Float, y.Float)}
}
func (x precise) minus(y precise) precise {
	return precise{bigmath.Sub(bigmath.New(x.Prec()), x.Float, y.Float)}
}
func (x precise) times(y precise) precise {
	return precise{bigmath.New(x.Prec()).Mul(x.Float, y.Float)}
}
func (x precise) float() *big.Float { return x.Float }

// A quick number is pair·2^exp. Its exponent moves in long steps, so that most sums find the two alike.
type quick struct {
	pair bigmath.Pair
	exp  int
}

const (
	quickBits = 106
	quickStep = 256
)

func quickOf(x *big.Float) quick {
	exp := x.MantExp(nil) / quickStep * quickStep
	return quick{bigmath.PairOf(new(big.Float).SetMantExp(x, -exp)), exp}
}

func (x quick) plus(y quick) quick {
	if x.exp == y.exp {
		return quick{x.pair.Plus(y.pair), x.exp}
	}
	if y.pair.High != 0 && (x.exp < y.exp || x.pair.High == 0) {
		x, y = y, x
	}
	return quick{x.pair.Plus(y.pair.Scaled(math.Ldexp(1, min(0, y.exp-x.exp)))), x.exp}
}

func (x quick) minus(y quick) quick { return x.plus(quick{y.pair.Scaled(-1), y.exp}) }

func (x quick) times(y quick) quick {
	z := quick{x.pair.Times(y.pair), x.exp + y.exp}
	switch size := math.Abs(z.pair.High); {
	case size > 1<<quickStep:
		return quick{z.pair.Scaled(1.0 / (1 << quickStep)), z.exp + quickStep}
	case size < 1.0/(1<<quickStep) && size != 0:
		return quick{z.pair.Scaled(1 << quickStep), z.exp - quickStep}
	}
	return z
}

func (x quick) float() *big.Float {
	sum := bigmath.New(quickBits).Add(big.NewFloat(x.pair.High), big.NewFloat(x.pair.Low))
	return sum.SetMantExp(sum, x.exp)
}
