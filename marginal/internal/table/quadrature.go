package table

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// An Expectation is marginal's, with bounds that lie in order on the table's interval.
type Expectation struct {
	Func           func(dst, points []float64) error
	Low, High      float64
	Conditional    bool
	Points         []float64
	EpsAbs, EpsRel float64
}

// Expect integrates a function that can be asked only at float64s.
func (t *Table) Expect(ctx context.Context, e Expectation) (float64, error) {
	f := &sampled{f: e.Func, values: map[float64]float64{}, reach: map[armKey]float64{}}
	value, err := (&quadrature{Expectation: e, table: t, integrand: f.at, least: leastFloat}).run(ctx)
	switch {
	case err != nil && f.failed != nil:
		return 0, fmt.Errorf("%w; the function fails or is not finite somewhere beyond %.6g", err, *f.failed)
	case err == nil && f.isZero() && len(e.Points) == 0:
		return 0, fault.Invalidf("the function was 0 wherever it was tried: name in points where it is not, " +
			"or any point if it is 0 everywhere")
	}
	return value, err
}

// Mean returns that of a smooth function of the law's points, which gives its value as factor·e^log.
// A mean below least needs only the absolute accuracy that one of that size has.
func (t *Table) Mean(ctx context.Context, least float64, f func(law Point) (factor, log float64)) (float64, error) {
	q := &quadrature{Expectation: Expectation{High: t.high, Conditional: true}, table: t, least: max(least, leastFloat)}
	q.integrand = func(nodes []*node) error {
		for _, n := range nodes {
			n.f = exactly(f(n.law))
		}
		return nil
	}
	return q.run(ctx)
}

// A quadrature adaptively integrates a function times the density, and the density alone.
//
// The interval is cut into parts at the named points. Each part is mapped onto the whole line by a logit, which
// turns a pole at either end into an exponential tail. The two halves of that line are its arms, and cells of growing
// width cover each.
//
// The function is cheap, and is sampled in every cell from the start. The law is costly in its tails, so a cell
// starts closed: its density is only an upper bound, extrapolated from further in. Each round opens the next cell of
// every arm whose closed cells could still matter, and splits the open cells whose error is too large. So the law is
// computed only as far into its tails as this function needs.
type quadrature struct {
	Expectation // whose Func is nil if the function is known to be smooth
	table       *Table
	integrand   func(nodes []*node) error // sets their f
	least       float64                   // a smaller result needs only the absolute accuracy that one of this size has

	arms []*arm
	open []*cell
}

// leastFloat is about where a float64 begins to lose digits.
const leastFloat = 1e-305

// A part is an interval with no pole inside.
type part struct {
	Axis
	unit float64 // the length on the axis over which the law changes notably, or 1 if that is less
}

// An arm is the closed cells on one side of a part's centre, from the inside out.
type arm struct {
	cells []*cell
	bound integrals // on what they would add, which counts wholly as an error
}

func (q *quadrature) run(ctx context.Context) (float64, error) {
	const aim, mostRounds = 1e-11, 120
	mostCells := 3000 + 2*q.table.Ripples
	err := q.start(ctx)
	for round := 0; err == nil; round++ {
		total := q.total()
		allowed := q.scales(total)
		for i := range allowed {
			allowed[i] += math.Log(aim)
		}
		if !total.exceeds(allowed) || round == mostRounds || len(q.open) > mostCells {
			break
		}
		for i := range allowed {
			allowed[i] -= math.Log(float64(len(q.open) + len(q.arms)))
		}
		err = q.refine(ctx, allowed)
	}
	if err != nil {
		return 0, err
	}
	return q.result()
}

// start lays out the cells, and samples the function in them.
func (q *quadrature) start(ctx context.Context) error {
	cuts, err := q.cuts(ctx)
	if err != nil {
		return err
	}
	var cells []*cell
	for i := 1; i < len(cuts); i++ {
		p, known, err := q.newPart(ctx, cuts[i-1], cuts[i])
		if err != nil {
			return err
		}
		for _, side := range []float64{-1, 1} {
			a := q.newArm(p, side)
			a.follow(known)
			q.arms, cells = append(q.arms, a), append(cells, a.cells...)
		}
	}
	if err := q.integrand(nodesOf(cells)); err != nil {
		return err
	}
	for _, a := range q.arms {
		a.sum()
	}
	return nil
}

// cuts returns the ends of the parts. It leaves out a pole that lies where the probability underflows, unless the
// integral is divided by its probability.
func (q *quadrature) cuts(ctx context.Context) ([]float64, error) {
	low, high := q.Low, q.High
	holdsAFloat := func(low, high float64) bool { return math.Nextafter(low, math.Inf(1)) < high }
	if !holdsAFloat(math.Nextafter(low, high), math.Nextafter(high, low)) {
		return nil, fault.Invalidf("fewer than three float64s lie between the bounds %v and %v", low, high)
	}
	cuts := []float64{low}
	for _, pole := range slices.Sorted(slices.Values(q.Points)) {
		if !holdsAFloat(cuts[len(cuts)-1], pole) || !holdsAFloat(pole, high) {
			continue
		}
		z := q.table.Place(pole)
		point, err := q.table.Near(ctx, z, -Farthest, Farthest)
		if err != nil {
			return nil, err
		}
		if point.Z == z || q.Conditional {
			cuts = append(cuts, pole)
		}
	}
	return append(cuts, high), nil
}

// newPart centres an axis where the interval's probability is. It also returns the law near there.
func (q *quadrature) newPart(ctx context.Context, low, high float64) (*part, Point, error) {
	d := q.table
	lowZ, highZ := d.Place(low), d.Place(high)
	likeliest := min(max(0, lowZ), highZ)
	known, err := d.Near(ctx, likeliest, -Farthest, Farthest)
	if err == nil && q.Conditional { // which no underflow cuts short
		known, err = d.anywhere(ctx, likeliest)
	}
	if err != nil {
		return nil, known, err
	}
	margin := min(1/known.Slope, (highZ-lowZ)/2)
	centre := d.centre
	if z := min(max(0, lowZ+margin), highZ-margin); z != 0 {
		centre = d.at(z)
	}
	p := &part{Axis: Axis{low, inside(centre, low, high), high}}
	p.unit = min(1, math.Exp(d.LogStretch(d.Place(p.centre))-p.LogStretch(0))/known.Slope)
	return p, known, nil
}

// inside returns the nearest float64 to s that lies strictly between low and high.
func inside(s, low, high float64) float64 {
	return min(max(s, math.Nextafter(low, high)), math.Nextafter(high, low))
}

func (q *quadrature) newArm(p *part, side float64) *arm {
	// An integrand that falls as slowly as the 0.001th power of the distance to an end is negligible by the last cell.
	const growth, reach = 1.5, 3e4
	const bulk, cellsInUnit = 4, 8 // a caller's function gets fine cells over so many units, to find narrow peaks
	a := new(arm)
	for inner := 0.0; inner < reach; {
		width := p.unit + (growth-1)*inner
		if q.Func != nil && inner < bulk*p.unit {
			width = p.unit / cellsInUnit
		}
		a.cells = append(a.cells, q.newCell(p, side*inner, side*(inner+width)))
		inner += width
	}
	a.cells[len(a.cells)-1].last = true
	return a
}

// follow extrapolates the law along the arm, from a point further in. A law's tails only steepen, so that is a bound.
func (a *arm) follow(known Point) {
	for _, n := range nodesOf(a.cells) {
		n.law = known.continued(n.law.Z)
	}
}

// sum sets the bound.
func (a *arm) sum() {
	a.bound = integrals{nothing, nothing}
	for _, c := range a.cells {
		c.sum()
		a.bound = a.bound.plus(c.integrals)
	}
	for i, e := range a.bound {
		a.bound[i] = estimate{log: e.log, error: e.size + e.doubt}
	}
}

func (q *quadrature) total() integrals {
	total := integrals{nothing, nothing}
	for _, a := range q.arms {
		total = total.plus(a.bound)
	}
	for _, c := range q.open {
		total = total.plus(c.integrals)
	}
	return total
}

// scales returns the logarithms of what the errors of the two integrals are measured against.
func (q *quadrature) scales(total integrals) (logs [2]float64) {
	logs[mass] = total[mass].logOf(total[mass].size)
	logLeast := math.Log(q.least)
	if q.Conditional {
		logLeast += logs[mass]
	} else {
		logs[mass] = max(logs[mass], math.Log(leastFloat))
	}
	logs[weighted] = max(total[weighted].logOf(total[weighted].size), logLeast)
	return logs
}

// refine opens or splits each cell whose error is over what is allowed.
func (q *quadrature) refine(ctx context.Context, allowed [2]float64) error {
	var kept, fresh []*cell
	for _, c := range q.open {
		if c.integrals.exceeds(allowed) {
			fresh = append(fresh, q.split(c)...)
		} else {
			kept = append(kept, c)
		}
	}
	opened := map[*arm]*cell{}
	for _, a := range q.arms {
		// The fine cells of the bulk are opened together.
		for more := a.bound.exceeds(allowed); more; more = len(a.cells) > 0 && a.cells[0].width() < a.cells[0].part.unit/2 {
			opened[a], fresh, a.cells = a.cells[0], append(fresh, a.cells[0]), a.cells[1:]
		}
	}
	nodes := nodesOf(fresh)
	err := parallel.Try(ctx, q.table.Workers, len(nodes), func(ctx context.Context, _, i int) (err error) {
		nodes[i].law, err = q.table.anywhere(ctx, nodes[i].law.Z)
		return err
	})
	if err == nil {
		err = q.integrand(nodes)
	}
	if err != nil {
		return err
	}
	for _, c := range fresh {
		c.sum()
	}
	for a, c := range opened {
		a.follow(c.nodes[cellOrder].law)
		a.sum()
	}
	q.open = slices.Concat(kept, fresh)
	return nil
}

// result returns the integral, unless it may be further off than was promised, and than the caller accepts.
func (q *quadrature) result() (float64, error) {
	const promised, useless = 1e-10, 1e-3
	total := q.total()
	scales := q.scales(total)
	relativeError := func(s integrals) (share float64) {
		for i, e := range s {
			if uncertainty := e.error + e.doubt; uncertainty != 0 {
				share += math.Exp(e.logOf(uncertainty) - scales[i])
			}
		}
		return share
	}
	worst, most := q.Low, 0.0 // the s around which most of the error lies, and how much
	for _, c := range q.open {
		if share := relativeError(c.integrals); share > most {
			worst, most = c.part.at(c.outer), share
		}
	}
	found, inexact := total[weighted], relativeError(total)
	if q.Conditional {
		found.log -= total[mass].logOf(total[mass].value)
	}
	value, uncertainty := found.float(found.value), found.float(inexact*found.size)
	accepted := inexact <= promised || uncertainty < q.EpsAbs || uncertainty < q.EpsRel*math.Abs(value)
	switch {
	case math.IsNaN(value) || !accepted && !(inexact < useless):
		return 0, fault.Invalidf("the integral does not converge near %.6g, and may be infinite", worst)
	case math.IsInf(value, 0):
		return 0, fault.Invalidf("the integral is about 1e%.0f, which overflows a float64", found.logOf(found.size)/math.Ln10)
	case !accepted:
		return 0, fault.Invalidf("the integral is about %.6g, but may be off by %.1g, mostly near %.6g: name any pole "+
			"there in points, or have expect accept that with epsabs=%.1g", value, uncertainty, worst, 2*uncertainty)
	}
	return value, nil
}
