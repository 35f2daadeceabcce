package zrecursion

import (
	"math"
	"slices"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/spectrum"
)

// cost is that of a draw, at the precision that its outline suggests.
func (z *recursion) cost(d spectrum.Draw, goal spectrum.Goal) spectrum.Cost {
	if goal.Mode == spectrum.Unchecked {
		return z.chainCost(goal.Bits, d.Top-1)
	}
	// The coefficients of a polynomial are graded by the ratios of the values, for each value still to come.
	outline, grading, closeness := d.Outline(), 0.0, 0.0
	for i := 1; i < d.Top; i++ {
		const usualBits = 2 // by which neighbours may differ at no cost
		drop := outline.LogSigma[i-1] - outline.LogSigma[i]
		grading += 2 * float64(degree(z.n, i)) * max(0, drop-usualBits)
		closeness = max(closeness, outline.Closeness[i])
	}
	return z.chainCost(z.firstPrec(goal.Bits, uint(min(grading+closeness, limits.WorkingBits/2)), d.Top-1), d.Top-1)
}

// chainCost is the model of this form's time and memory, for a chain up to the last law. Products count as
// the nanoseconds that bigmath estimates for them. The program bench/costs fitted the rates.
func (z *recursion) chainCost(prec uint, last int) spectrum.Cost {
	n, laws, product := float64(z.n), float64(last+1), bigmath.ProductNanos(float64(prec))
	nodes := float64(nodesNeeded(z.n, 0, last))
	left := n - laws
	entries := (n*n*n - left*left*left) / 3 // of the matrices at one node, over all the steps
	floats := nodes * n * (n + 2) / 2
	if z.hasTables(prec) { // then a chain's memory is already allocated, and waits in the pool
		floats = 0
	}
	return spectrum.Cost{
		Prec: prec,
		Time: []spectrum.Term{
			{Name: "laws", Count: laws * product, Rate: 60},
			{Name: "evaluations", Count: laws * nodes * product, Rate: 130},
			{Name: "eliminations", Count: nodes * entries * product, Rate: 4.8},
			{Name: "tables", Count: math.Pow(n, 4) * product, Rate: 0.61},
		},
		Memory: []spectrum.Term{
			{Name: "floats", Count: floats, Rate: 81},
			{Name: "their mantissas", Count: floats * float64(prec) / 8, Rate: 2.7},
		},
	}
}

func (z *recursion) hasTables(prec uint) bool {
	z.mu.Lock()
	defer z.mu.Unlock()
	return slices.ContainsFunc(z.recent, func(t *tables) bool { return t.prec == prec })
}

// plansFrom returns the plans of chains up to the last law, from some precision on.
func (z *recursion) plansFrom(prec uint, last int) func(more uint) ziv.Plan {
	return ziv.From(prec, func(prec uint) ziv.Plan {
		return z.chainCost(bigmath.WholeWords(prec), last).Plan(spectrum.Draw{N: z.n, M: z.m, Top: last + 1})
	})
}
