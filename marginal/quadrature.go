package marginal

import (
	"context"
	"math"
	"slices"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// A quadrature integrates a function times the density of a [Distribution].
//
// The interval is cut into parts at the function's poles, and each part has an axis, on which a pole at either
// end becomes an exponential tail. Cells of growing width cover both arms of that axis. The function is sampled
// in all of them at once, but the law, which is costly in its tails, is at first only forecast. Each round then
// opens the next cell of every arm whose forecast still matters, and halves the open cells that are too rough.
// So the function decides how far the tails reach.
type quadrature struct {
	d           *Distribution
	integrand   func(nodes []*node) error // sets their f
	isRough     bool                      // the function may have jumps and peaks
	conditional bool
	least       float64 // a smaller result needs only the absolute accuracy that one of this size has

	arms []*arm
	open []*cell
}

// leastFloat is about where a float64 begins to lose digits.
const leastFloat = 1e-305

// A part is an interval with no pole inside.
type part struct {
	axis
	unit float64 // the length on the axis over which the law changes notably, or 1 if that is less
}

// An arm is the cells on one side of a part's centre that are not yet open, from the inside out.
type arm struct {
	cells    []*cell
	forecast integrals
}

func (q *quadrature) run(ctx context.Context, low, high float64, poles []float64) (outcome, error) {
	const aim, mostRounds = 1e-11, 120
	mostCells := 3000
	if q.d.law.index == Any { // whose density has a ripple for each value
		mostCells += 2 * q.d.law.n
	}
	err := q.start(ctx, low, high, poles)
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
		return outcome{}, err
	}
	return q.outcome(), nil
}

// start lays out the cells, and samples the function in them.
func (q *quadrature) start(ctx context.Context, low, high float64, poles []float64) error {
	cuts, err := q.cuts(ctx, low, high, poles)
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
func (q *quadrature) cuts(ctx context.Context, low, high float64, poles []float64) ([]float64, error) {
	holdsAFloat := func(low, high float64) bool { return math.Nextafter(low, math.Inf(1)) < high }
	if !holdsAFloat(low, high) {
		return nil, fault.Invalidf("no float64 lies between the bounds %v and %v", low, high)
	}
	cuts := []float64{low}
	for _, pole := range slices.Sorted(slices.Values(poles)) {
		if !holdsAFloat(cuts[len(cuts)-1], pole) || !holdsAFloat(pole, high) {
			continue
		}
		z := q.d.place(pole)
		point, err := q.d.near(ctx, z, -farthest, farthest)
		if err != nil {
			return nil, err
		}
		if point.z == z || q.conditional {
			cuts = append(cuts, pole)
		}
	}
	return append(cuts, high), nil
}

// newPart centres an axis where the interval's probability is. It also returns the law near there.
func (q *quadrature) newPart(ctx context.Context, low, high float64) (*part, logitPoint, error) {
	d := q.d
	lowZ, highZ := d.place(low), d.place(high)
	likeliest := min(max(0, lowZ), highZ)
	known, err := d.near(ctx, likeliest, -farthest, farthest)
	if err == nil && q.conditional { // which no underflow cuts short
		known, err = d.anywhere(ctx, likeliest)
	}
	if err != nil {
		return nil, known, err
	}
	margin := min(1/known.slope, (highZ-lowZ)/2)
	centre := d.centre
	if z := min(max(0, lowZ+margin), highZ-margin); z != 0 {
		centre = d.point(z)
	}
	p := &part{axis: axis{low, inside(centre, low, high), high}}
	p.unit = min(1, math.Exp(d.logStretch(d.place(p.centre))-p.logStretch(0))/known.slope)
	return p, known, nil
}

// inside returns the nearest float64 to s that lies strictly between low and high.
func inside(s, low, high float64) float64 {
	return min(max(s, math.Nextafter(low, high)), math.Nextafter(high, low))
}

func (q *quadrature) newArm(p *part, side float64) *arm {
	// An integrand that falls as slowly as the 0.001th power of the distance to an end is negligible by the last cell.
	const growth, reach = 1.5, 3e4
	a := new(arm)
	const bulk, cellsInUnit = 4, 8 // a rough function gets fine cells over so many units, lest a narrow peak be missed
	for inner := 0.0; inner < reach; {
		width := p.unit + (growth-1)*inner
		if q.isRough && inner < bulk*p.unit {
			width = p.unit / cellsInUnit
		}
		a.cells = append(a.cells, q.newCell(p, side*inner, side*(inner+width)))
		inner += width
	}
	a.cells[len(a.cells)-1].last = true
	return a
}

// follow forecasts the law along the arm, from a point further in. A law's tails only steepen, so that errs high.
func (a *arm) follow(known logitPoint) {
	for _, n := range nodesOf(a.cells) {
		n.law = known.continued(n.law.z)
	}
}

// sum sets the forecast, which counts wholly as an error.
func (a *arm) sum() {
	a.forecast = integrals{nothing, nothing}
	for _, c := range a.cells {
		c.sum()
		a.forecast = a.forecast.plus(c.integrals)
	}
	for i, e := range a.forecast {
		a.forecast[i] = estimate{log: e.log, error: e.size + e.doubt}
	}
}

func (q *quadrature) total() integrals {
	total := integrals{nothing, nothing}
	for _, a := range q.arms {
		total = total.plus(a.forecast)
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
	if q.conditional {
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
		for more := a.forecast.exceeds(allowed); more; more = a.cells[0].width() < a.cells[0].part.unit/2 {
			opened[a], fresh, a.cells = a.cells[0], append(fresh, a.cells[0]), a.cells[1:]
			if len(a.cells) == 0 {
				break
			}
		}
	}
	nodes := nodesOf(fresh)
	err := parallel.Try(ctx, q.d.workers, len(nodes), func(ctx context.Context, _, i int) (err error) {
		nodes[i].law, err = q.d.anywhere(ctx, nodes[i].law.z)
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

func (q *quadrature) outcome() outcome {
	total := q.total()
	scales := q.scales(total)
	uncertain := func(s integrals) (share float64) {
		for i, e := range s {
			if uncertainty := e.error + e.doubt; uncertainty != 0 {
				share += math.Exp(e.logOf(uncertainty) - scales[i])
			}
		}
		return share
	}
	o := outcome{estimate: total[weighted], inexact: uncertain(total)}
	if q.conditional {
		o.log -= total[mass].logOf(total[mass].value)
	}
	most := 0.0
	for _, c := range q.open {
		if share := uncertain(c.integrals); share > most {
			most, o.worst = share, c.part.point(c.outer)
		}
	}
	return o
}
