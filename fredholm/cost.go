package fredholm

import (
	"math"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/sliced"
	"github.com/ballsample/ballsample/spectrum"
)

func cost(request spectrum.Draw, goal spectrum.Goal) spectrum.Cost {
	d, runs := newDraw(request), 2.0
	if d.Uniforms != nil {
		d.withUniforms()
	} else { // the seed's draws are all estimated alike
		d.rarity = max(d.rarity, math.Log2(float64(2*d.Top)))
	}
	if goal.Mode == spectrum.Unchecked {
		runs = 1
	}
	prec := d.firstPrec(goal)
	// Float64 is tried first unless it is hopeless, but it seldom suffices for inputs that no seed would give.
	const seedsLoss, raise = 12, 32 // bits: the extra loss that a seed's draw may have, and the least rise in precision
	hasInputs := len(d.Given) > 0 || d.Uniforms != nil
	if goal.Mode == spectrum.Filling && hasInputs && d.extraLoss() > seedsLoss+math.Log2(float64(d.N)) {
		prec = max(prec, sliced.Float64+raise)
	}
	return d.costOfRuns(runs, prec)
}

// nodesFor estimates the nodes of a panel that is so many values long. It is a fit to [spacing.nodes].
func nodesFor(span float64, prec uint) float64 {
	bits := float64(prec)
	toResolve := 1.7 * span // the oscillations, after which the coefficients fall faster than geometrically
	toConverge := bits * math.Ln2 / math.Log(2+bits/(1.5*span))
	return toResolve + toConverge + 8
}

// matrixBytes is the size of B.
func (d *draw) matrixBytes(prec uint) float64 {
	slices, _ := sliced.Slices(prec, d.N+1)
	return 8 * float64(slices) * float64(d.N) * float64(d.N)
}

// A tally counts the steps of one run, whatever its arithmetic.
type tally struct {
	recurrences, flops, entries float64 // in narrowing and updating frames
	eliminated, solvedEntries   float64 // k³ and k² for each pair, on its panel of k nodes
	held                        float64 // the entries of the panels' matrices at one time
	widest                      float64 // the k of the longest panel that a pair is drawn on
}

// tally goes down the levels of panels. One with k nodes, within a frame of order outer, evaluates the frame's
// functions at its nodes, and multiplies matrices of outer×k by ones of k×k and of outer×outer, as in frames.go.
// The whole numbers count those products and matrices.
func (d *draw) tally(prec uint) (t tally) {
	l, top := d.layout(1), float64(d.Top)
	exact := float64(d.N + d.M) // so many nodes give the functions exactly
	outer := float64(d.N)
	for level, span := range l.spans {
		// A panel ends with room for less than a pair, and the next starts above that.
		panels := math.Ceil(top / max(2, span-3))
		if level == len(l.spans)-1 {
			span++ // since one in several is too short, and is doubled
		}
		k := min(exact, nodesFor(min(span, top+spareValues), prec))
		t.recurrences += panels * outer * k
		t.flops += panels * 6 * outer * k * k
		t.entries += panels * 4 * outer * k
		switch {
		case level == 0 && l.leading:
			t.flops -= panels * 3 * outer * k * k
			t.held += 4 * bandRows * k
		case level == 0:
			t.flops += panels * 3 * outer * outer * k
			t.entries += panels * outer * outer
			t.held += 5 * outer * k
		default:
			t.flops += panels * 8 * outer * outer * k
			t.entries += panels * 3 * outer * outer
			t.held += 6*outer*k + 6*outer*outer
		}
		outer = k
	}
	// Some panel of a pair is doubled, most of all at the lower edge, and given values may stretch one further.
	t.widest = min(exact, nodesFor(2*l.spans[len(l.spans)-1]+2*d.drift, prec))
	pairs := (top + float64(d.Top-len(d.Given))*4) / 10 // a given pair needs only its removal
	t.eliminated = pairs*outer*outer*outer + t.widest*t.widest*t.widest
	t.solvedEntries = pairs*outer*outer + t.widest*t.widest
	return t
}

// residueBytes is about the most scratch that package sliced takes for one product beyond float64.
const residueBytes = 512 << 20

// costOfRuns is the model of this form's time and memory. Products of big floats count as the nanoseconds
// that bigmath estimates for them. The program bench/costs fitted the rates.
func (d *draw) costOfRuns(runs float64, prec uint) spectrum.Cost {
	t, n := d.tally(prec), float64(d.N)
	count, _ := sliced.Slices(prec, d.N+1)
	slices := float64(count)
	var inFloat64, pairs float64 // the latter, of slices in a product
	if prec == sliced.Float64 {
		inFloat64 = 1
	} else {
		pairs = slices * (slices + 1) / 2
	}
	steps := 2 + math.Log2(max(1, float64(prec)/sliced.Float64)) // Newton's, for each value
	atOnce, matrix := min(runs, float64(d.runsAtOnce(prec))), d.matrixBytes(prec)
	if d.layout(0).leading {
		matrix = 0
	}
	return spectrum.Cost{
		Prec: prec,
		Time: []spectrum.Term{
			{Name: "coefficients", Count: n * bigmath.ProductNanos(float64(prec)), Rate: 10},
			{Name: "values", Count: runs * float64(d.Top), Rate: 42000},
			{Name: "float64 recurrences", Count: runs * t.recurrences * inFloat64, Rate: 35},
			{Name: "eliminations", Count: runs * t.eliminated, Rate: 0.69},
			{Name: "flops", Count: runs * t.flops * slices * (slices + 1) / 2, Rate: 0.0048},
			{Name: "slices cut", Count: runs * t.entries * slices * (1 - inFloat64), Rate: 7.2},
			{Name: "products of pairs' slices", Count: runs * steps * t.solvedEntries * pairs, Rate: 27},
		},
		Memory: []spectrum.Term{
			{Name: "coefficients", Count: n * bigmath.FloatBytes(float64(prec)), Rate: 7.5},
			{Name: "B", Count: atOnce * matrix, Rate: 1},
			{Name: "garbage beside B", Count: atOnce * min(matrix, collectedBytes), Rate: 1},
			{Name: "panels", Count: atOnce * 8 * slices * t.held, Rate: 1},
			{Name: "a pair's slices", Count: atOnce * 8 * slices * t.widest * t.widest, Rate: 60},
			{Name: "residues of a product", Count: atOnce * min(residueBytes, 2*d.matrixBytes(prec)) * (1 - inFloat64), Rate: 1},
			{Name: "a band of B's update", Count: atOnce * matrix * (1 - inFloat64) * min(1, bandRows/n), Rate: 1},
		},
	}
}
