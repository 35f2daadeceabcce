package roots

import (
	"context"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A Problem asks for the law of N at one s strictly between 0 and 1.
type Problem struct {
	*Ensemble
	s *big.Rat
	// Each threshold asks for relative accuracy in both P(N ≥ threshold) and its complement.
	// With none, every probability gets absolute accuracy, which costs less in the tails, and only Run applies.
	thresholds      []int
	lowest, highest int // of those, or 0
	workers         int

	guide *guide
	below int     // the number of negative χ, which is about that of roots with λ² > 1/2
	depth float64 // an upper estimate of −log₂(1 − λ²), for the root at the lowest threshold
	extra float64 // bits of precision that a failed attempt has shown to be missing

	eigenvalues []*eigenvalue // nil until they are needed
}

// NewProblem computes next to nothing yet. A problem without thresholds is one of many that run side by side,
// and so takes one worker.
func (e *Ensemble) NewProblem(s *big.Rat, thresholds ...int) *Problem {
	const threadRank = 64 // below it, an eigenvector takes less time than waking a thread
	workers := e.Workers
	if e.N < threadRank || thresholds == nil {
		workers = 1
	}
	g := e.newGuide(s)
	p := &Problem{
		Ensemble: e, s: s, thresholds: thresholds, workers: workers,
		guide: g, below: g.countBelow(0), eigenvalues: make([]*eigenvalue, e.N),
	}
	if len(thresholds) > 0 {
		p.lowest, p.highest = slices.Min(thresholds), slices.Max(thresholds)
		if p.lowest <= p.below {
			p.depth = p.expectedDepth(p.lowest - 1)
		}
	}
	return p
}

// eigenvalue returns what is known of χⱼ. Only one goroutine at a time may use each j.
func (p *Problem) eigenvalue(j int) *eigenvalue {
	if p.eigenvalues[j] == nil {
		rough := p.guide.eigenvalue(j)
		p.eigenvalues[j] = &eigenvalue{rough: rough, value: big.NewFloat(rough), bits: guideBits}
	}
	return p.eigenvalues[j]
}

// guardBits is what is usually lost on the way to a root. T's eigenvalues may be as close as 1/nm of
// its norm, and a small t makes the ratios cancel.
func (p *Problem) guardBits() float64 {
	logT := 2 * bigmath.Log2Rat(p.s)
	return 16 + math.Log2(float64(p.Degree())) - logT + p.extra
}

// checkBits is how much more precise the result is than the run that confirms it. That is fewer than
// ziv.CheckBits, since more bits take more roots here, and it is enough to change which roots are taken.
const checkBits = 24

// precision returns the working precision for a result of so many bits.
func (p *Problem) precision(bits uint) uint { return uint(float64(bits) + p.depth + p.guardBits()) }

// Solve returns the law of N to so many bits. It computes that twice, with different precisions and different
// numbers of roots.
func (p *Problem) Solve(ctx context.Context, bits uint) (*Count, error) {
	plan := func(more uint) ziv.Plan {
		p.extra += float64(more)
		return p.Plan(bits, 1)
	}
	values := func(c *Count) (values []*big.Float) {
		for _, threshold := range p.thresholds {
			values = append(values, c.split(threshold).Values()...)
		}
		return values
	}
	try := func(ctx context.Context, _ uint) (*Count, float64, error) {
		return ziv.Twice(bits, checkBits, p.Run, values)(ctx, bits+checkBits)
	}
	return ziv.Raise(ctx, ziv.Formula[*Count]{Plan: plan, Try: try})
}

// Run computes the law of N once, with no second opinion.
func (p *Problem) Run(ctx context.Context, bits uint) (*Count, error) {
	const marginBits = 12 // for the sum of the roots that are left out, and for their steeper slopes
	prec := p.precision(bits)
	roots, err := p.find(progress.Scale(ctx, 1/p.expectedRoots(bits)), bits+marginBits+uint(max(0, p.extra/2)), prec)
	if err != nil {
		return nil, err
	}
	logLowerTail := 0.0
	for _, r := range roots {
		if r.j < p.highest {
			logLowerTail += bigmath.Log2(r.lambda)
		}
		// Roots that are 1 at both precisions would agree in a wrong result.
		if r.j == p.lowest-1 && r.depth() > p.depth+marginBits {
			p.depth = min(r.depth(), float64(prec))
			return nil, ziv.ErrImprecise
		}
	}
	if p.Complex {
		logLowerTail *= 2
	}
	if logLowerTail < -limits.BinaryExponent {
		return nil, limits.ErrExponent
	}
	return countOf(ctx, roots, p.Complex, prec)
}

// expectedDepth estimates the depth of root j < below, so that the cost of a point is known before any of its work.
//
// On functions of x in [0, 1], T is a differential operator. Its eigenfunction reaches x > t only by tunnelling
// from a turning point x₀ < t, and the WKB approximation gives, with c = −χⱼ − 1/4,
//
//	−ln(1 − λⱼ²) ≈ 2 ∫ √((c/(t−x) − nm + a²(1−x)/4x) / (x(1−x))) dx    from x₀ to t.
//
// That is right to a few bits. The substitution t − x = (1−t)·sinh²v, v = v₀·sin θ makes the integrand smooth.
func (p *Problem) expectedDepth(j int) float64 {
	const nodes, leastGap, spareShare, spareBits = 48, 0x1p-80, 0.01, 4
	c := max(0, -p.eigenvalue(j).rough-0.25)
	logT, logGap := 2*bigmath.Log2Rat(p.s), bigmath.Log2Rat(bigmath.OneMinus(new(big.Rat).Mul(p.s, p.s)))
	t, gap := math.Exp2(logT), max(math.Exp2(logGap), leastGap)
	nm, aSquared := float64(p.N)*float64(p.M), float64(p.a()*p.a())

	// t − x₀ is the smaller root of a quadratic.
	linear, constant := 4*c+4*t*nm-aSquared*gap, 4*t*c
	turning := 2 * constant / (linear + math.Sqrt(max(0, linear*linear-4*(4*nm+aSquared)*constant)))
	v0, integral := math.Asinh(math.Sqrt(min(turning, t)/gap)), 0.0
	for k := 0; k < nodes && turning > 0; k++ {
		sin, cos := math.Sincos(math.Pi / 2 * (float64(k) + 0.5) / nodes)
		u := gap * math.Pow(math.Sinh(v0*sin), 2) // t − x
		barrier := c - u*(nm-aSquared*(gap+u)/(4*(t-u)))
		integral += math.Sqrt(max(0, barrier)/(t-u)) * v0 * cos * math.Pi / nodes
	}
	// Closer to the radius than the least gap, 1 − λ² is a power of the gap.
	depth := 2*integral/math.Ln2 + 2*math.Sqrt(c)*(math.Log2(gap)-logGap)
	return (1+spareShare)*depth + spareBits
}

// The estimates below are rough fits to measurements. They pace the progress bar and refuse
// hopeless jobs, and never affect a result.

// span returns about how far the roots that matter reach, for a result of so many bits.
func (p *Problem) span(bits uint) (first, last int) {
	reach := math.Pow(float64(bits), 0.8)
	first, last = p.below, p.below
	if p.lowest > 0 {
		first, last = min(first, p.lowest), max(last, p.highest)
	}
	return max(0, first-int(0.5*reach)), min(p.N-1, last+int(0.7*reach))
}

func (p *Problem) expectedRoots(bits uint) float64 {
	first, last := p.span(bits)
	return float64(last - first + 1)
}

// Plan returns the cost of solving so many problems like this one.
func (p *Problem) Plan(bits uint, problems int) ziv.Plan {
	prec := p.precision(bits + checkBits)
	if prec > limits.WorkingBits {
		return ziv.Plan{Prec: prec}
	}
	first, last := p.span(bits)
	firstEntry, _ := p.guide.outline(p.eigenvalue(last).rough, prec)
	n, roots, entries := float64(p.N), p.expectedRoots(bits), float64(p.N-firstEntry)

	const setUpProducts, productsPerPair, guideNanos = 30, 6, 120
	productsPerEntry := 24.0
	if first > 0 { // as measured in the middle of the spectrum
		productsPerEntry = 120
	}
	products := setUpProducts*n + roots*(productsPerEntry*entries+productsPerPair*roots)
	nanos := products*bigmath.ProductNanos(float64(prec)) + guideNanos*roots*n
	cause := fmt.Sprintf("the law at this point needs about %.0f eigenvectors of length %d at %d bits", roots, p.N, prec)
	if problems > 1 {
		cause = fmt.Sprintf("it needs the law at %d points or more, each at %d bits", problems, prec)
	}
	floats := (basisVectors+1)*n + 2*float64(p.batchSize()+2)*n + 4*roots
	bytes := floats * bigmath.FloatBytes(float64(prec))
	return ziv.Plan{Prec: prec, Bytes: bytes, Nanos: nanos * float64(problems), Cause: cause}
}
