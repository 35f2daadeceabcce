package pfaffian

import (
	"fmt"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/base/ziv"
)

// massesPerValue is about how many evaluations of its law it takes to draw a value.
const massesPerValue = 8

// plan returns the cost of so many masses by a form. Up to MaxRank, the size is the only limit on time.
func (d *drawing) plan(f form, prec uint, masses float64) ziv.Plan {
	const overhead = 96 // bytes; and a float keeps room for a double-length product
	floats := float64(f.order())*float64(f.order()) + 3*float64(d.n)
	plan := ziv.Plan{Prec: prec, Bytes: floats * (overhead + float64(prec)/4)}
	if d.n > MaxRank {
		plan.Nanos = masses * f.products() * bigmath.ProductNanos(float64(prec))
		plan.Cause = fmt.Sprintf("the law of value %d needs Pfaffians of order %d at %d bits", len(d.x)+1, f.order(), prec)
		plan.Advice = "give fewer values, or ask for fewer digits"
	}
	return plan
}

// affordDraw refuses at once to draw more of a large matrix's values than there is time for.
func (s *Sampler) affordDraw(given int, bits uint) error {
	if s.n <= MaxRank {
		return nil
	}
	nanos := 0.0
	for i := given; i < s.top; i++ {
		drawn, toCome := zMatrixProducts(s.n, i), deBruijnProducts(s.n, i)
		nanos += massesPerValue * min(drawn, toCome) * bigmath.ProductNanos(float64(bits)+10*float64(i))
	}
	cause := fmt.Sprintf("the time for %d values grows faster than the fifth power of that number", s.top)
	return limits.Time(nanos, cause, "ask for fewer values, or use fredholm for the same draws, or use the jacobi method")
}

// shareOfWork is that of the next value, for progress. The middle ones of a whole draw take the longest.
func (d *drawing) shareOfWork() float64 {
	upTo := func(values int) float64 { // the integral of 60x³(1−x)²
		x := float64(values) / float64(d.n)
		return x * x * x * x * (15 - 24*x + 10*x*x)
	}
	return (upTo(len(d.x)+1) - upTo(len(d.x))) / upTo(d.top)
}
