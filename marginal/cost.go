package marginal

import (
	"math/big"

	"github.com/ballsample/ballsample/internal/num/ziv"
)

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
		cost = costOf(first.ball.NewProblem(s, thresholds...).Plan(bits, 1))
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
