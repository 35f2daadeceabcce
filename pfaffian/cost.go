package pfaffian

import (
	"fmt"
	"math"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/spectrum"
)

// A tally counts the work of some masses. Products count as the nanoseconds that bigmath estimates for them.
type tally struct {
	prec                      uint    // the highest
	masses, scalars, products float64 // scalars are the few dozen products that go with any mass
	floatBytes                float64 // of the largest matrix
}

// add counts so many masses by a form, at one point and one precision.
func (t *tally) add(f form, logT, prec, masses float64) {
	order := float64(f.order())
	t.prec = max(t.prec, uint(prec))
	t.masses += masses
	t.scalars += masses * bigmath.ProductNanos(prec)
	t.products += masses * f.products(logT, prec) * bigmath.ProductNanos(prec)
	t.floatBytes = max(t.floatBytes, order*order*bigmath.FloatBytes(prec))
}

// cost is the model of this form's time and memory. The program bench/costs fitted its rates.
func (t *tally) cost() spectrum.Cost {
	return spectrum.Cost{
		Prec: t.prec,
		Time: []spectrum.Term{
			{Name: "masses", Count: t.masses, Rate: 2700},
			{Name: "scalar steps", Count: t.scalars, Rate: 66},
			{Name: "matrix products", Count: t.products, Rate: 1.6},
		},
		Memory: []spectrum.Term{{Name: "matrix entries", Count: t.floatBytes, Rate: 15}},
	}
}

// coarseMasses is about how many masses it takes to locate a value.
const coarseMasses = 5

// fineMasses is about how many more it takes to finish a value to so many bits. Each doubles those that are right.
func fineMasses(bits uint) float64 {
	const locatedBits = 45
	return 1 + math.Ceil(math.Log2(max(2, float64(bits)/locatedBits)))
}

// cost estimates a draw from its outline. It chooses the form and the precision for a few dozen evenly spaced values,
// as the draw would, and lets each stand for its neighbours.
func cost(draw spectrum.Draw, goal spectrum.Goal) spectrum.Cost {
	const mostLooks, leastLooks, mostSteps = 32, 4, 100_000 // a look takes a step for each value above it
	looks := max(leastLooks, min(mostLooks, mostSteps/draw.Top))
	var t tally
	outline, d := draw.Outline(), newDrawing(draw, nil, goal.Bits)
	bits, stride := float64(goal.Bits), 1+(draw.Top-len(draw.Given))/looks
	for i, logSigma := range outline.LogSigma {
		logT := 2 * logSigma
		if i >= len(draw.Given) && (draw.Top-1-i)%stride == 0 {
			values := float64(min(stride, i+1-len(draw.Given)))
			if goal.Mode == spectrum.Unchecked {
				t.add(d.steadierForm(logT), logT, bits, values*(coarseMasses+fineMasses(goal.Bits)))
			} else {
				spare := searchBits + 2*max(0, outline.Closeness[i]-d.usualCloseness())
				k, loss := d.cheaperForm(logT, spare)
				t.add(d.forms[k], logT, loss+spare, values*coarseMasses)
				t.add(d.forms[k], logT, loss+spare+bits, values*fineMasses(goal.Bits))
			}
		}
		if i > 0 {
			d.closeness = max(d.closeness, outline.Closeness[i])
		}
		d.logX = append(d.logX, logT)
	}
	return t.cost()
}

// plan returns the cost of so many masses of the next value.
func (d *drawing) plan(f form, logT float64, prec uint, masses float64) ziv.Plan {
	var t tally
	t.add(f, logT, float64(prec), masses)
	c := t.cost()
	return ziv.Plan{
		Prec: prec, Nanos: c.Nanos(), Bytes: c.Bytes(),
		Cause: fmt.Sprintf("the law of value %d needs Pfaffians of order %d at %d bits", len(d.x)+1, f.order(), prec),
	}
}

// shareOfWork is that of the next value, for progress. The middle ones of a whole draw take the longest.
func (d *drawing) shareOfWork() float64 {
	upTo := func(values int) float64 { // the integral of 60x³(1−x)²
		x := float64(values) / float64(d.N)
		return x * x * x * x * (15 - 24*x + 10*x*x)
	}
	return (upTo(len(d.x)+1) - upTo(len(d.x))) / upTo(d.Top)
}
