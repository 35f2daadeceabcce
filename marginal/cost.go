package marginal

import (
	"fmt"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// The estimates here are rough fits to measurements. They pace the progress bar and refuse
// hopeless jobs, and never affect a result.

// span returns about how far the roots that matter reach, for a result of so many bits.
func (p *problem) span(bits uint) (first, last int) {
	reach := math.Pow(float64(bits), 0.8)
	first, last = p.below, p.below
	if p.lowest > 0 {
		first, last = min(first, p.lowest), max(last, p.highest)
	}
	return max(0, first-int(0.5*reach)), min(p.n-1, last+int(0.7*reach))
}

func (p *problem) expectedRoots(bits uint) float64 {
	first, last := p.span(bits)
	return float64(last - first + 1)
}

// plan returns the cost of solving so many problems like this one.
func (p *problem) plan(bits uint, problems int) ziv.Plan {
	prec := p.precision(bits + checkBits)
	if prec > limits.WorkingBits {
		return ziv.Plan{Prec: prec}
	}
	first, last := p.span(bits)
	firstEntry, _ := p.guide.outline(p.eigenvalue(last).rough, prec)
	n, roots, entries := float64(p.n), p.expectedRoots(bits), float64(p.n-firstEntry)

	const setUpProducts, productsPerPair, guideNanos = 30, 6, 120
	productsPerEntry := 24.0
	if first > 0 { // as measured in the middle of the spectrum
		productsPerEntry = 120
	}
	products := setUpProducts*n + roots*(productsPerEntry*entries+productsPerPair*roots)
	nanos := products*bigmath.ProductNanos(float64(prec)) + guideNanos*roots*n
	cause := fmt.Sprintf("the law at this point needs about %.0f eigenvectors of length %d at %d bits", roots, p.n, prec)
	if problems > 1 {
		cause = fmt.Sprintf("it needs the law at %d points or more, each at %d bits", problems, prec)
	}
	floats := (basisVectors+1)*n + 2*float64(p.batchSize()+2)*n + 4*roots
	bytes := floats * bigmath.FloatBytes(float64(prec))
	return ziv.Plan{Prec: prec, Bytes: bytes, Nanos: nanos * float64(problems), Cause: cause}
}

// A Cost is the estimated time of a job on one core, its memory, and its working precision.
// Finding one takes about as long as a few dozen passes over n float64s.
type Cost struct {
	Nanos, Bytes float64
	Prec         uint
}

// Add counts another job so many times. Jobs run one after another, and so share their memory.
func (c *Cost) Add(job Cost, times float64) {
	*c = Cost{c.Nanos + times*job.Nanos, max(c.Bytes, job.Bytes), max(c.Prec, job.Prec)}
}

func costOf(p ziv.Plan) Cost { return Cost{p.Nanos, p.Bytes, p.Prec} }

// CostOfPoint returns that of [Group.At].
func (g *Group) CostOfPoint(s *big.Rat, digits int) (cost Cost) {
	first, bits := g.laws[0], ziv.Bits(digits)
	s = new(big.Rat).Quo(s, first.radius)
	if s.Sign() <= 0 || s.Cmp(ratOne) >= 0 {
		return cost
	}
	if thresholds := g.thresholds(s); thresholds != nil {
		cost = costOf(first.newProblem(s, first.workers, thresholds...).plan(bits, 1))
	}
	for _, l := range g.laws {
		if !l.needsRoots(s) {
			cost.Add(costOf(l.plan(s, bits, 1)), 1)
		}
	}
	return cost
}

// CostOfQuantile returns that of [Law.Quantile] for each law, at one probability.
func (g *Group) CostOfQuantile(digits int) Cost {
	return total(g.laws, func(l *Law) ziv.Plan { return l.quantilePlan(ziv.Bits(digits)) })
}

// CostOfMoments returns that of [Group.Moments].
func (g *Group) CostOfMoments(digits int) Cost {
	bits := ziv.Bits(digits)
	return total(g.bands(bits), func(b band) ziv.Plan { return b.momentsPlan(bits) })
}

// CostOfCurves returns that of [Group.Curves].
func (g *Group) CostOfCurves() Cost { return total(g.bands(curveBits), band.curvesPlan) }

// total estimates the parts of a job from a few of them.
func total[T any](parts []T, planOf func(T) ziv.Plan) (sum Cost) {
	const mostLooks = 8
	looks := min(len(parts), mostLooks)
	for look := range looks {
		sum.Add(costOf(planOf(parts[(2*look+1)*len(parts)/(2*looks)])), float64(len(parts))/float64(looks))
	}
	return sum
}
