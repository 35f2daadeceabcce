package marginal

import (
	"context"
	"fmt"
	"math"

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
	advice := "ask for fewer digits, or for a point nearer the centre of the law"
	if problems > 1 {
		cause = fmt.Sprintf("it needs the law at %d points or more, each at %d bits", problems, prec)
		advice = "ask for fewer digits, or a smaller size"
	}
	floats := (basisVectors+1)*n + 2*float64(p.batchSize()+2)*n + 4*roots
	bytes := floats * bigmath.FloatBytes(float64(prec))
	return ziv.Plan{Prec: prec, Bytes: bytes, Nanos: nanos * float64(problems), Cause: cause, Advice: advice}
}

// CheckCost is [Law.CheckCostContext] under the default limit on time.
func (l *Law) CheckCost(calls, digits int) error {
	return l.CheckCostContext(context.Background(), calls, digits)
}

// CheckCostContext refuses a job of so many calls of [Law.At] near the centre of the law, if it is over the
// limits of time or memory that one call has under ctx.
func (l *Law) CheckCostContext(ctx context.Context, calls, digits int) error {
	if l.index == 1 {
		return nil
	}
	return l.plan(fromLogit(l.centre(l.threshold())), ziv.Bits(digits), calls, l.threshold()).Check(ctx)
}
