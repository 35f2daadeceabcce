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

// A Walk goes through the functions of a family in order, at some points.
type Walk struct {
	*Arithmetic
	family *Family
	next   int // the number of the function that the columns hold
	// It has columns of one of these kinds, one for each point.
	bigs  []bigColumn
	pairs []pairColumn
}

type bigColumn struct{ x, before, now *big.Float }

// A pairColumn carries an exponent, since f₀ may lie far below float64's range.
type pairColumn struct {
	x, before, now bigmath.Pair
	exp            int
	unit           float64 // 2^exp
}

// Walk starts one. starts has f₀ at each x.
func (a *Arithmetic) Walk(f *Family, xs, starts []*big.Float) *Walk {
	w := &Walk{Arithmetic: a, family: f}
	var mantissa big.Float
	for i, x := range xs {
		if a.isFloat64() {
			exp := starts[i].MantExp(&mantissa)
			c := pairColumn{x: bigmath.PairOf(x), now: bigmath.PairOf(&mantissa), exp: exp, unit: math.Ldexp(1, exp)}
			w.pairs = append(w.pairs, c)
		} else {
			prec := a.Prec + GuardBits
			w.bigs = append(w.bigs, bigColumn{x, bigmath.New(prec), bigmath.New(prec).Set(starts[i])})
		}
	}
	return w
}

// Fill fills a matrix of zeros with a row for each function from number first on, which the walk must not have
// passed, and a column for each x. No value may exceed 1 by much, and a row past the family's end is all ones.
func (w *Walk) Fill(dst *Matrix, first int) {
	rows, cols := dst.Dims()
	end := min(first+rows, w.family.Len())
	if w.isFloat64() {
		w.fillInPairs(dst, first, end)
	} else {
		w.fillBig(dst, first, end)
	}
	w.next = end
	for i := end - first; i < rows; i++ {
		for j := range cols {
			w.set(dst, i, j, bigmath.Int(1))
		}
	}
	w.normalise(dst)
}

func (w *Walk) fillBig(dst *Matrix, first, end int) {
	dst.exp = 3 - w.width
	floats := bigmath.Vector(3, w.Prec+GuardBits)
	factor, left, right := &floats[0], &floats[1], &floats[2]
	for col := 0; col < len(w.bigs) && w.ctx.Err() == nil; col++ {
		c := &w.bigs[col]
		for j := w.next; j < end; j++ {
			if j >= first {
				w.set(dst, j-first, col, c.now)
			}
			if j < len(w.family.steps) {
				s := w.family.steps[j]
				factor.Add(left.Mul(s.alpha, c.x), s.beta)
				c.before.Sub(left.Mul(factor, c.now), right.Mul(s.gamma, c.before))
				c.before, c.now = c.now, c.before
			}
		}
	}
}

func (w *Walk) fillInPairs(dst *Matrix, first, end int) {
	for j := w.next; j < end && (j%64 > 0 || w.ctx.Err() == nil); j++ {
		if j >= first {
			row := dst.slices[0].Row(j - first)
			for i := range w.pairs {
				row[i] = flush(w.pairs[i].now.High * w.pairs[i].unit)
			}
		}
		for i := 0; j < len(w.family.steps) && i < len(w.pairs); i++ {
			c, s := &w.pairs[i], &w.family.pairs[j]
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
