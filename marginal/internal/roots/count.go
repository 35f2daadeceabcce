package roots

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// A dual is a number together with its derivative by log s.
type dual struct{ value, slope *big.Float }

func newDual(value int64, prec uint) dual {
	return dual{bigmath.New(prec).SetInt64(value), bigmath.New(prec)}
}

func (x dual) negated() dual { return dual{new(big.Float).Neg(x.value), new(big.Float).Neg(x.slope)} }

func (x dual) plusOne() dual {
	return dual{bigmath.Add(bigmath.New(x.value.Prec()), x.value, one), x.slope}
}

// combine sets z = a·x + b·y, and uses the two floats of scratch. The operands must not overlap z.
func combine(scratch, z, a, x, b, y dual) {
	first, second := scratch.value, scratch.slope
	bigmath.Add(z.slope, first.Mul(a.value, x.slope), second.Mul(a.slope, x.value))
	bigmath.Add(z.value, z.slope, first.Mul(b.value, y.slope))
	bigmath.Add(z.slope, z.value, first.Mul(b.slope, y.value))

	bigmath.Add(z.value, first.Mul(a.value, x.value), second.Mul(b.value, y.value))
}

// A Point holds the values of a law at one s.
type Point struct{ CDF, Survival, Density *big.Float }

// Values lists the CDF, the survival and the density.
func (p Point) Values() []*big.Float { return []*big.Float{p.CDF, p.Survival, p.Density} }

// A Count is the law of N, the number of singular values below s.
type Count struct {
	least   int    // N is taken to be at least this
	chances []dual // P(N = least + i)
	prec    uint
}

// countOf multiplies out the generating function of N, one root at a time. In the real case the
// chances of even and odd counts, which are the coefficients of Even and Odd, take turns in one slice.
func countOf(ctx context.Context, roots []root, isComplex bool, prec uint) (*Count, error) {
	scratch, zero := newDual(0, prec), newDual(0, prec)
	old, next := []dual{newDual(1, prec)}, []dual{newDual(0, prec)}
	chance := func(i int) dual {
		if i < 0 {
			return zero
		}
		return old[i]
	}
	for _, r := range roots {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		old = append(old, newDual(0, prec))
		next = append(next, newDual(0, prec))
		lambda := r.dual(isComplex)
		minusLambda := lambda.negated()
		oneMinusLambda, onePlusLambda := minusLambda.plusOne(), lambda.plusOne()
		for i := range next {
			switch {
			case isComplex:
				combine(scratch, next[i], oneMinusLambda, chance(i), lambda, chance(i-1))
			case i%2 == 0:
				combine(scratch, next[i], oneMinusLambda, chance(i), minusLambda, chance(i-1))
			default:
				combine(scratch, next[i], onePlusLambda, chance(i), lambda, chance(i-1))
			}
		}
		old, next = next, old
	}
	return &Count{least: roots[0].j, chances: old, prec: prec}, nil
}

// dual returns λ, or λ² if squared.
func (r root) dual(squared bool) dual {
	value := new(big.Float).Copy(r.lambda)
	slope := new(big.Float).Copy(r.logSlope)
	if squared {
		value.Mul(value, value)
		slope.SetMantExp(slope, 1)
	}
	return dual{value, slope.Mul(slope, value)}
}

// split returns P(N ≥ threshold) as the CDF, and its derivative by log s as the density.
// It takes all from the smaller tail, which keeps its relative accuracy.
func (c *Count) split(threshold int) Point {
	fewer, others := newDual(0, c.prec), newDual(0, c.prec)
	for i, chance := range c.chances {
		sum := others
		if c.least+i < threshold {
			sum = fewer
		}
		bigmath.Add(sum.value, sum.value, chance.value)
		bigmath.Add(sum.slope, sum.slope, chance.slope)
	}
	if fewer.value.Cmp(others.value) < 0 {
		others = fewer.negated().plusOne()
	} else {
		fewer = others.negated().plusOne()
	}
	return Point{CDF: others.value, Survival: fewer.value, Density: others.slope}
}

// Points returns the law at s of the value with each threshold. Those that the count does not reach are 0 or 1
// there, and share their numbers.
func (c *Count) Points(s *big.Rat, thresholds []int) (points []Point) {
	known, divisor := map[int]Point{}, bigmath.New(c.prec).SetRat(s)
	for _, threshold := range thresholds {
		threshold = min(max(threshold, c.least), c.least+len(c.chances))
		point, found := known[threshold]
		if !found {
			point = c.split(threshold)
			point.Density.Quo(point.Density, divisor)
			known[threshold] = point
		}
		points = append(points, point)
	}
	return points
}
