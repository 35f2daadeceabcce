package pfaffian

import (
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// one is never written.
var one = bigmath.Int(1)

// reset makes x a zero of the given precision, and keeps its memory.
func reset(x *big.Float, prec uint) *big.Float { return x.SetInt64(0).SetPrec(prec) }

// double multiplies x by 2, exactly and in place.
func double(x *big.Float) *big.Float { return x.SetMantExp(x, 1) }

// withLen returns v at length n, and keeps the memory of all its floats.
func withLen(v []big.Float, n int) []big.Float {
	return append(v[:cap(v)], make([]big.Float, max(0, n-cap(v)))...)[:n]
}

// resize returns n zeros of the given precision, in v's memory.
func resize(v []big.Float, n int, prec uint) []big.Float {
	v = withLen(v, n)
	for i := range v {
		reset(&v[i], prec)
	}
	return v
}

// scratch holds one worker's temporaries. big.Float allocates whenever a result
// overlaps an operand, so the hot loops go back and forth between two values.
type scratch struct {
	product, sum, other big.Float
	first, second       big.Float // which dot leaves alone
	vector              []big.Float
	prec                uint
}

func (s *scratch) setPrec(prec uint) {
	s.prec = prec
	for _, x := range [...]*big.Float{&s.product, &s.sum, &s.other, &s.first, &s.second} {
		reset(x, prec)
	}
}

// dot returns Σ x[a]·y[a] over the length of x, in s's own memory.
func (s *scratch) dot(x, y []big.Float) *big.Float {
	sum, next := s.sum.SetInt64(0), &s.other
	for a := range x {
		sum, next = next.Add(sum, s.product.Mul(&x[a], &y[a])), sum
	}
	return sum
}
