package marginal

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A Group holds the laws of several singular values of one ball. They share their work, since the same roots
// give every law at a point. It is safe for concurrent use.
type Group struct{ laws []*Law }

// NewGroup returns the laws of the values with these indices, and ignores c.Index. Nil stands for every value,
// from the largest down. It computes nothing yet.
func NewGroup(c Config, indices []int) (*Group, error) {
	c.Index = 1
	largest, err := New(c)
	if err != nil {
		return nil, err
	}
	if indices == nil {
		for i := range largest.n {
			indices = append(indices, i+1)
		}
	}
	if len(indices) == 0 {
		return nil, fault.Invalidf("the list of indices is empty")
	}
	g := new(Group)
	for _, index := range indices {
		law := *largest
		if law.index, err = c.fromLargest(index); err != nil {
			return nil, err
		}
		g.laws = append(g.laws, &law)
	}
	return g, nil
}

func (l *Law) alone() *Group { return &Group{[]*Law{l}} }

// Laws returns them in the order of the indices, which is also that of every result.
func (g *Group) Laws() []*Law { return slices.Clone(g.laws) }

// At is [Law.At] for each law.
func (g *Group) At(ctx context.Context, s *big.Rat, digits int) ([]Point, error) {
	const valuesInPoint = 3
	radius := g.laws[0].radius
	s, err := g.laws[0].onUnitBall(s)
	if err != nil {
		return nil, err
	}
	units := [valuesInPoint]*big.Rat{ratOne, ratOne, radius}
	values, err := ziv.Round(ctx, digits, func(ctx context.Context, bits uint) (values []*big.Float, err error) {
		points, err := g.at(ctx, s, bits)
		for _, point := range points {
			point.Density.Quo(point.Density, bigmath.New(point.Density.Prec()).SetRat(radius))
			values = append(values, point.values()...)
		}
		return values, err
	}, func(ctx context.Context, tie ziv.Tie) (int, error) {
		law, which := g.laws[tie.Index/valuesInPoint], tie.Index%valuesInPoint
		return law.compareAt(ctx, s, which, new(big.Rat).Mul(tie.Midpoint, units[which]))
	})
	var points []Point
	for three := range slices.Chunk(values, valuesInPoint) {
		points = append(points, Point{three[0], three[1], three[2]})
	}
	return points, err
}

// at is [Law.at] for each law.
func (g *Group) at(ctx context.Context, s *big.Rat, bits uint) (_ []Point, err error) {
	var shared *count
	if thresholds := g.thresholds(s); thresholds != nil {
		if shared, err = g.laws[0].newProblem(s, g.laws[0].workers, thresholds...).solve(ctx, bits); err != nil {
			return nil, err
		}
		ctx = progress.Scale(ctx, 0)
	}
	points := make([]Point, len(g.laws))
	for i, l := range g.laws {
		if l.needsRoots(s) {
			points[i] = shared.point(s, l.threshold())
		} else if points[i], err = l.withoutRoots(ctx, s, bits); err != nil {
			return nil, err
		}
	}
	return points, nil
}

// thresholds returns those of the laws that need the roots at s.
func (g *Group) thresholds(s *big.Rat) (thresholds []int) {
	for _, l := range g.laws {
		if l.needsRoots(s) {
			thresholds = append(thresholds, l.threshold())
		}
	}
	return thresholds
}

// A band is the laws of values that lie close together, from the largest down, or else that of Any alone.
// One grid of points serves them all.
type band []*Law

// span returns how many values lie from the first to the last.
func (b band) span() int { return b[len(b)-1].index - b[0].index + 1 }

// bands sorts the distinct laws into bands, for results of so many bits.
func (g *Group) bands(bits uint) (bands []band) {
	// Past this gap two laws hardly overlap. Past this span, a grid's memory outweighs the overlap that it saves.
	const widestGap, widestSpan = 12, 250
	laws := slices.SortedFunc(slices.Values(g.laws), func(a, b *Law) int { return cmp.Compare(a.index, b.index) })
	laws = slices.CompactFunc(laws, func(a, b *Law) bool { return a.index == b.index })
	// The laws that reach an end of the ball need a costlier rule, which a long band is better without.
	n, m, reach := laws[0].n, laws[0].m, 4+int(1.8*math.Sqrt(float64(bits)))
	zone := func(l *Law) int {
		switch {
		case l.index == Any:
			return 0
		case len(laws) > 4*reach && l.index <= reach:
			return 1
		case len(laws) > 4*reach && (n+m)/2-l.index < reach:
			return 2
		}
		return 3
	}
	start := 0
	for i := 1; i <= len(laws); i++ {
		ends := i == len(laws) || zone(laws[i]) != zone(laws[start]) ||
			laws[i].index-laws[i-1].index > widestGap || laws[i].index-laws[start].index >= widestSpan
		if ends {
			bands, start = append(bands, laws[start:i]), i
		}
	}
	return bands
}

// byBands finds something for each law, a band at a time. A job that is too long is refused before its first band.
func byBands[T any](
	ctx context.Context, g *Group, bits uint, plan func(band) ziv.Plan, find func(context.Context, band) ([]T, error),
) ([]T, error) {
	bands := g.bands(bits)
	cost := total(bands, plan)
	cause := fmt.Sprintf("it needs the laws at many points, each at %d bits", cost.Prec)
	if err := (ziv.Plan{Prec: cost.Prec, Nanos: cost.Nanos, Bytes: cost.Bytes, Cause: cause}).Check(ctx); err != nil {
		return nil, err
	}
	byIndex := map[int]T{}
	for _, b := range bands {
		found, err := find(progress.Scale(ctx, float64(len(b))/float64(len(g.laws))), b)
		if err != nil {
			return nil, err
		}
		for i, l := range b {
			byIndex[l.index] = found[i]
		}
	}
	results := make([]T, len(g.laws))
	for i, l := range g.laws {
		results[i] = byIndex[l.index]
	}
	return results, nil
}

// at returns each law at s on the unit ball. The probabilities have so many bits of absolute accuracy, unchecked.
func (b band) at(ctx context.Context, s *big.Rat, bits uint) (points []Point, err error) {
	first := b[0]
	if first.index == Any {
		defer progress.Add(ctx, 1)
		point, err := first.anyOnce(ctx, s, bits+first.anyLoss(ratOne))
		if err != nil {
			return nil, err
		}
		return []Point{point}, nil
	}
	count, err := first.newProblem(s, 1).run(ctx, bits)
	if err != nil {
		return nil, err
	}
	// The laws that the count does not reach are 0 or 1 here, and share a point.
	known := map[int]Point{}
	for _, l := range b {
		threshold := min(max(l.threshold(), count.least), count.least+len(count.chances))
		if _, found := known[threshold]; !found {
			known[threshold] = count.point(s, threshold)
		}
		points = append(points, known[threshold])
	}
	return points, nil
}

// ends returns the logits of two points, beyond which each law has a tail whose logit is about −cut or less.
func (b band) ends(ctx context.Context, cut, tolerance float64) (low, high float64, err error) {
	largest, smallest := b[0], b[len(b)-1]
	ctx = progress.Scale(ctx, 0.5)
	if low, err = smallest.search(ctx, -cut, tolerance); err != nil {
		return 0, 0, err
	}
	high, err = largest.search(ctx, cut, tolerance)
	return low, high, err
}
