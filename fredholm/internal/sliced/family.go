package sliced

import (
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/base/bigmath"
)

// A Family is a sequence of functions with fⱼ₊₁ = (αⱼ·x + βⱼ)·fⱼ − γⱼ·fⱼ₋₁, where γ₀ = 0.
type Family struct {
	steps []step
	pairs [][3]bigmath.Pair // the same, for an arithmetic of float64s
}

type step struct{ alpha, beta, gamma *big.Float }

// Add appends the coefficients for the next j.
func (f *Family) Add(alpha, beta, gamma *big.Float) {
	f.steps = append(f.steps, step{alpha, beta, gamma})
	f.pairs = append(f.pairs, [3]bigmath.Pair{bigmath.PairOf(alpha), bigmath.PairOf(beta), bigmath.PairOf(gamma)})
}

// Len returns the number of functions.
func (f *Family) Len() int { return len(f.steps) + 1 }

// GuardBits more than the precision go into a recurrence. It magnifies the rounding of x by up to nm.
const GuardBits = 64

// Evaluate fills a matrix of zeros with a row for each function from number first on, and a column for
// each x. starts has f₀ at each x. No value may exceed 1 by much, and a row past the family's end is all ones.
func (a *Arithmetic) Evaluate(dst *Matrix, f *Family, first int, xs, starts []*big.Float) {
	rows, _ := dst.Dims()
	end := min(first+rows, f.Len())
	if a.isFloat64() {
		a.evaluateInPairs(dst, f, first, end, xs, starts)
	} else {
		a.evaluateBig(dst, f, first, end, xs, starts)
	}
	for i := end - first; i < rows; i++ {
		for j := range xs {
			a.set(dst, i, j, bigmath.Int(1))
		}
	}
	a.normalise(dst)
}

func (a *Arithmetic) evaluateBig(dst *Matrix, f *Family, first, end int, xs, starts []*big.Float) {
	dst.exp = 3 - a.width
	floats := bigmath.Vector(6, a.Prec+GuardBits)
	before, now, next, factor, left, right := &floats[0], &floats[1], &floats[2], &floats[3], &floats[4], &floats[5]
	for col := 0; col < len(xs) && a.ctx.Err() == nil; col++ {
		before.SetInt64(0)
		now.Set(starts[col])
		for j := range end {
			if j >= first {
				a.set(dst, j-first, col, now)
			}
			if j+1 < end {
				s := f.steps[j]
				factor.Add(left.Mul(s.alpha, xs[col]), s.beta)
				next.Sub(left.Mul(factor, now), right.Mul(s.gamma, before))
				before, now, next = now, next, before
			}
		}
	}
}

// evaluateInPairs carries an exponent for each x, since f₀ may lie far below float64's range.
func (a *Arithmetic) evaluateInPairs(dst *Matrix, f *Family, first, end int, xs, starts []*big.Float) {
	type column struct {
		x, before, now bigmath.Pair
		exp            int
		unit           float64
	}
	columns := make([]column, len(xs))
	var mantissa big.Float
	for i := range columns {
		exp := starts[i].MantExp(&mantissa)
		columns[i] = column{x: bigmath.PairOf(xs[i]), now: bigmath.PairOf(&mantissa), exp: exp, unit: math.Ldexp(1, exp)}
	}
	for j := 0; j < end && (j%64 > 0 || a.ctx.Err() == nil); j++ {
		if j >= first {
			row := dst.slices[0].Row(j - first)
			for i := range columns {
				row[i] = flush(columns[i].now.High * columns[i].unit)
			}
		}
		for i := 0; j+1 < end && i < len(columns); i++ {
			c, s := &columns[i], &f.pairs[j]
			factor := s[0].Times(c.x).Plus(s[1])
			c.before, c.now = c.now, factor.Times(c.now).Plus(s[2].Times(c.before).Scaled(-1))
			const large = 100 // bits
			if math.Abs(c.now.High) > 1<<large {
				c.before, c.now = c.before.Scaled(1.0/(1<<large)), c.now.Scaled(1.0/(1<<large))
				c.exp += large
				c.unit = math.Ldexp(1, c.exp)
			}
		}
	}
}

// flush drops what could only turn into subnormal numbers, on which the kernel is slow.
func flush(x float64) float64 {
	if math.Abs(x) < 0x1p-300 {
		return 0
	}
	return x
}
