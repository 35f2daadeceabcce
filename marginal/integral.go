package marginal

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/marginal/internal/roots"
)

// An integral finds moments on an interval that holds all but a negligible part of each law.
// With u = (σ − start)/width,
//
//	E u = ∫ survival du = ∫ u·density du    and    E u² = ∫ 2u·survival du = ∫ u²·density du.
//
// The survival rests on the roots, and the density on their slopes too. So the two forms agree only if
// the rule has enough nodes, and each node enough precision.
type integral struct {
	laws         band
	bits         uint     // of the results
	nodeBits     uint     // the absolute accuracy of the probabilities at a node
	typical      *big.Rat // a point at which the laws cost about what they do at any node
	start, width *big.Float
	points       [][]roots.Point // for each node of the latest rule, that of each law

	// Laws that lie well inside the ball are flat at both ends of the interval, and take the trapezoidal rule.
	bend  *big.Float // as in a rule; nil for Fejér's
	crowd float64    // the width of the band, in units of its least spacing between values
}

// searchShare is about the share of the time that goes into finding the interval.
const searchShare = 0.15

// newIntegral returns one over the whole ball.
func newIntegral(laws band, bits uint) *integral {
	largest := laws[0]
	in := &integral{laws: laws, bits: bits, start: bigmath.Int(0), width: bigmath.Int(1), typical: laws[len(laws)/2].median()}
	// A variance cancels by the square of the ratio of the width to the deviation, which is above 1/degree.
	in.nodeBits = bits + uint(2*math.Log2(float64(largest.ball.Degree())))
	if in.isNarrowed() {
		// One tail is at most about bits deviations long. Near the radius, the gaps between values grow with the index.
		span := float64(laws.span())
		in.nodeBits = min(in.nodeBits, bits+uint(2*math.Log2(float64(bits)+3*span*(1+span/float64(max(1, largest.index))))))
	}
	return in
}

// isNarrowed reports whether the tails are worth cutting off. Otherwise even the exact rule has few nodes.
func (in *integral) isNarrowed() bool { return in.laws[0].ball.Degree() > 2*int64(in.bits) }

func (in *integral) run(ctx context.Context) ([]Moments, error) {
	if err := in.plan(in.usualOrder()).Check(ctx); err != nil {
		return nil, err
	}
	if in.isNarrowed() {
		if err := in.narrow(ctx); err != nil {
			return nil, err
		}
	}
	return in.converge(ctx)
}

// narrow cuts the negligible tails off the interval, and chooses the rule.
func (in *integral) narrow(ctx context.Context) error {
	largest, span := in.laws[0], float64(in.laws.span())
	const tolerance = 4
	cut := float64(in.nodeBits)*math.Ln2 + tolerance // the logit of a negligible tail
	low, high, err := in.laws.ends(progress.Scale(ctx, searchShare), cut, tolerance)
	if err != nil {
		return err
	}
	const endBits = 128 // far more than any law within the limits on size needs
	in.start = bigmath.New(endBits).SetMode(big.ToZero).SetRat(fromLogit(low))
	end := bigmath.New(endBits).SetMode(big.AwayFromZero).SetRat(fromLogit(high))
	in.width = bigmath.New(endBits).SetMode(big.ToZero).Sub(end, in.start)
	// The values crowd towards the radius, so that the roots of their gaps to it are about evenly spaced.
	widest, narrowest := rootOfGap(low), rootOfGap(high)
	// The trapezoidal rule needs a margin of 1/parts of the interval between each of its ends and that of the ball.
	// It is used only for a CDF whose degree is over leastDegree for each bit.
	const leastParts, leastDegree = 16, 100
	parts := leastParts + span
	hasRoom := parts*narrowest > widest-narrowest && parts/(1+math.Exp(-low)) > widest*widest-narrowest*narrowest
	if hasRoom && largest.index != Any && in.exactDegree() > leastDegree*int(in.bits) {
		in.bend = big.NewFloat((widest - narrowest) / (widest + narrowest))
		densest := 0.9 * math.Sqrt(float64(largest.ball.N)*float64(largest.ball.M)) // at the radius, for each unit of a gap's root
		in.crowd = min(max(span-1, densest*(widest-narrowest)), 1.4*(span-1))
	}
	return nil
}

// rootOfGap returns √(1 − s), from the logit of s.
func rootOfGap(logit float64) float64 { return 1 / math.Sqrt(1+math.Exp(logit)) }

// usualOrder returns the order at which the rule usually converges.
func (in *integral) usualOrder() int {
	if in.bend != nil {
		// These rates are fitted, in eighths of the order. One normal law would need 0.055 for each bit.
		const forOneLaw, forEachValue = 0.07, 0.046
		bits := float64(in.nodeBits)
		return 8 * int(math.Ceil(forOneLaw*bits+forEachValue*math.Sqrt(bits)*in.crowd))
	}
	order := 4
	for order <= in.exactDegree() && order < in.laws.usualNodes(in.bits) {
		order *= 2
	}
	return order
}

// usualNodes is about how many Fejér's rule needs for so many bits.
func (b band) usualNodes(bits uint) int {
	if b[0].index == Any { // whose density has a ripple for each value
		return 3*int(bits) + 2*b[0].ball.N
	}
	return int(bits) * (23 + b.span()) / 8
}

// exactDegree is the degree of the polynomial u·survival.
func (in *integral) exactDegree() int {
	if l := in.laws[0]; l.index == Any {
		return 2 * (l.ball.N + l.ball.M)
	}
	return int(in.laws[0].ball.Degree()) + 1
}

func (in *integral) plan(order int) ziv.Plan {
	plan := in.laws[0].plan(in.typical, in.nodeBits, order)
	weightNanos := float64(order) * float64(order) / 4 * (200 + float64(in.nodeBits)/8)
	plan.Nanos = max(plan.Nanos, weightNanos)
	plan.Bytes += 3 * float64(order*len(in.laws)) * bigmath.FloatBytes(float64(plan.Prec)) // for the points
	return plan
}

// converge raises the precision of the nodes whenever more of them do not help.
func (in *integral) converge(ctx context.Context) ([]Moments, error) {
	const roundingBits = 64 // the nodes must be as exact as the steepest law needs
	order := in.usualOrder() / 8
	plan := func(more uint) ziv.Plan {
		in.nodeBits += more
		in.points = nil
		return in.plan(max(order, in.usualOrder()))
	}
	try := func(ctx context.Context, _ uint) (all []Moments, missing float64, err error) {
		const leastGain = 4 // bits, from a doubling of a rule that is still converging
		before := math.Inf(1)
		for r := newRule(order, in.nodeBits+roundingBits, in.bend); ; r = r.doubled() {
			if order = r.order; order > in.usualOrder() {
				if err := in.plan(order).Check(ctx); err != nil {
					return nil, 0, err
				}
			}
			all, agreed, err := in.apply(ctx, r)
			missing = float64(in.bits) - agreed
			stalled := order >= in.usualOrder() && missing > before-leastGain
			if err != nil || missing <= 0 || stalled || order > in.exactDegree() {
				return all, missing, err
			}
			before = missing
		}
	}
	return ziv.Raise(progress.Scale(ctx, (1-searchShare)/float64(in.usualOrder())),
		ziv.Formula[[]Moments]{Plan: plan, Try: try})
}

// point returns the s that u stands for.
func (in *integral) point(u *big.Float) *big.Float {
	s := bigmath.New(u.Prec()+64).Mul(u, in.width)
	return s.Add(s, in.start)
}

// apply returns the moments by a rule, and the fewest bits in which their two forms agree.
func (in *integral) apply(ctx context.Context, r *rule) (all []Moments, agreed float64, err error) {
	if err := in.evaluate(ctx, r); err != nil {
		return nil, 0, err
	}
	weights, err := r.weights(ctx, in.laws[0].ball.Workers)
	if err != nil {
		return nil, 0, err
	}
	agreed = math.Inf(1)
	for i := range in.laws {
		bySurvival, byDensity := in.sum(r, weights, i)
		all = append(all, bySurvival)
		agreed = min(agreed, max(0, ziv.SharedBits(byDensity.values(), bySurvival.values())))
	}
	return all, agreed, nil
}

// evaluate finds the laws at the nodes that the rule before did not have.
func (in *integral) evaluate(ctx context.Context, r *rule) error {
	points := make([][]roots.Point, r.order)
	for k, known := range in.points {
		points[2*k] = known
	}
	in.points = points
	return parallel.Try(ctx, in.laws[0].ball.Workers, r.order, func(ctx context.Context, _, k int) error {
		if k == 0 || points[k] != nil {
			return nil
		}
		exact, _ := in.point(r.node(k)).Rat(nil)
		var err error
		points[k], err = in.laws.at(ctx, exact, in.nodeBits)
		return err
	})
}

// sum applies the rule to law number i, in both forms.
func (in *integral) sum(r *rule, weights []*big.Float, i int) (bySurvival, byDensity Moments) {
	sums, term := bigmath.Vector(4, r.prec), bigmath.New(r.prec)
	ofSurvival, ofUSurvival, ofUDensity, ofUSquaredDensity := &sums[0], &sums[1], &sums[2], &sums[3]
	for k := 1; k < r.order; k++ {
		u, point := r.node(k), in.points[k][i]
		ofSurvival.Add(ofSurvival, term.Mul(weights[k], point.Survival))
		ofUSurvival.Add(ofUSurvival, term.Mul(term, u))

		term.Mul(weights[k], point.Density)
		ofUDensity.Add(ofUDensity, term.Mul(term, u))
		ofUSquaredDensity.Add(ofUSquaredDensity, term.Mul(term, u))
	}
	if r.bend != nil { // the survival is 1 at the start
		ofOne, ofU := r.starts()
		ofSurvival.Add(ofSurvival, ofOne)
		ofUSurvival.Add(ofUSurvival, ofU)
	}
	ofUDensity.Mul(ofUDensity, in.width) // which makes the density that of u
	ofUSquaredDensity.Mul(ofUSquaredDensity, in.width)
	twiceUSurvival := ofUSurvival.SetMantExp(ofUSurvival, 1)
	return in.moments(ofSurvival, twiceUSurvival), in.moments(ofUDensity, ofUSquaredDensity)
}

// moments returns those of σ, from E u and E u².
func (in *integral) moments(mean, meanSquare *big.Float) Moments {
	variance := bigmath.New(mean.Prec()).Sub(meanSquare, bigmath.Square(mean))
	sd := variance.Sqrt(variance.Abs(variance)) // a rule that is too coarse can make it negative
	return Moments{Mean: in.point(mean), SD: sd.Mul(sd, in.width)}
}
