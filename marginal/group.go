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
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/marginal/internal/roots"
)

// A Group holds the laws of several singular values of one ball. They share their work, since the same roots
// give every law at a point. It is safe for concurrent use.
type Group struct{ laws []*Law }

// NewGroup returns the laws of the values with these indices, and ignores c.Index. Nil stands for every value,
// from the largest down. It computes nothing yet.
func NewGroup(c Config, indices []int) (*Group, error) {
	if err := cmp.Or(limits.Size(c.Rows, c.Cols), limits.Workers(c.Workers)); err != nil {
		return nil, err
	}
	n, radius := min(c.Rows, c.Cols), new(big.Rat).Set(cmp.Or(c.Radius, ratOne))
	if indices == nil {
		for i := range n {
			indices = append(indices, i+1)
		}
	}
	switch {
	case radius.Sign() <= 0:
		return nil, fault.Invalidf("the radius must be positive")
	case len(indices) == 0:
		return nil, fault.Invalidf("the list of indices is empty")
	}
	g := new(Group)
	ball := &roots.Ensemble{N: n, M: max(c.Rows, c.Cols), Complex: c.Complex, Workers: parallel.Workers(c.Workers)}
	for _, index := range indices {
		if index < 0 && index >= -n {
			index += n + 1
		}
		if index != Any && (index < 1 || index > n) {
			return nil, fault.Invalidf("index %d is out of range: a %d×%d matrix has singular values 1 to %d",
				index, c.Rows, c.Cols, n)
		}
		g.laws = append(g.laws, &Law{ball, index, radius})
	}
	return g, nil
}

func (l *Law) alone() *Group { return &Group{[]*Law{l}} }

// Laws returns them in the order of the indices, which is also that of every result.
func (g *Group) Laws() []*Law { return slices.Clone(g.laws) }

// At is [Law.At] for each law.
func (g *Group) At(ctx context.Context, s *big.Rat, digits int) ([]Point, error) {
	s, err := g.laws[0].onUnitBall(s)
	if err != nil {
		return nil, err
	}
	factors := [valuesInPoint]*big.Rat{ratOne, ratOne, new(big.Rat).Inv(g.laws[0].radius)}
	values, err := ziv.Round(ctx, digits, func(ctx context.Context, bits uint) (values []*big.Float, err error) {
		points, err := g.at(ctx, s, bits)
		for _, point := range points { // which may share their numbers
			density := bigmath.New(point.Density.Prec()).SetRat(factors[ofDensity])
			values = append(values, new(big.Float).Copy(point.CDF), new(big.Float).Copy(point.Survival),
				density.Mul(density, point.Density))
		}
		return values, err
	}, func(ctx context.Context, tie ziv.Tie) (int, error) {
		law, which := g.laws[tie.Index/valuesInPoint], tie.Index%valuesInPoint
		return law.compareAt(ctx, s, which, new(big.Rat).Quo(tie.Midpoint, factors[which]))
	})
	var points []Point
	for three := range slices.Chunk(values, valuesInPoint) {
		points = append(points, Point{three[ofCDF], three[ofSurvival], three[ofDensity]})
	}
	return points, err
}

// at is [Law.at] for each law.
func (g *Group) at(ctx context.Context, s *big.Rat, bits uint) (_ []roots.Point, err error) {
	var fromRoots []roots.Point
	if thresholds := g.thresholds(s); thresholds != nil {
		count, err := g.laws[0].ball.NewProblem(s, thresholds...).Solve(ctx, bits)
		if err != nil {
			return nil, err
		}
		fromRoots, ctx = count.Points(s, thresholds), progress.Scale(ctx, 0)
	}
	points := make([]roots.Point, len(g.laws))
	for i, l := range g.laws {
		if l.needsRoots(s) {
			points[i], fromRoots = fromRoots[0], fromRoots[1:]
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
	// Two laws whose indices differ by more than widestGap hardly overlap, and so gain nothing from one grid.
	// A band of more than widestSpan values would take too much memory.
	const widestGap, widestSpan = 12, 250
	laws := slices.SortedFunc(slices.Values(g.laws), func(a, b *Law) int { return cmp.Compare(a.index, b.index) })
	laws = slices.CompactFunc(laws, func(a, b *Law) bool { return a.index == b.index })
	// The laws within reach indices of an end of the spectrum have mass near the radius or near 0, and so need
	// Fejér's rule. In a long list they get bands of their own, so that the others can take the trapezoidal rule.
	n, m, reach := laws[0].ball.N, laws[0].ball.M, 4+int(1.8*math.Sqrt(float64(bits)))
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
func (b band) at(ctx context.Context, s *big.Rat, bits uint) ([]roots.Point, error) {
	ball := b[0].ball
	if b[0].index == Any {
		defer progress.Add(ctx, 1)
		point, err := ball.AnyUnchecked(ctx, s, bits)
		return []roots.Point{point}, err
	}
	count, err := ball.NewProblem(s).Run(ctx, bits)
	if err != nil {
		return nil, err
	}
	var thresholds []int
	for _, l := range b {
		thresholds = append(thresholds, l.threshold())
	}
	return count.Points(s, thresholds), nil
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
