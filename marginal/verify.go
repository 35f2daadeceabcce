package marginal

import (
	"context"
	"math"
	"math/big"
	"slices"
	"sync"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A problem asks for the law of N at one s strictly between 0 and 1.
type problem struct {
	*ensemble
	s *big.Rat
	// Each threshold asks for relative accuracy in both P(N ≥ threshold) and its complement.
	// With none, every probability gets absolute accuracy, which costs less in the tails, and only run applies.
	thresholds      []int
	lowest, highest int // of those, or 0
	workers         int

	guide *guide
	below int     // the number of negative χ, which is about that of roots with λ² > 1/2
	depth float64 // at least that of the root at the lowest threshold
	extra float64 // bits of precision that a failed attempt has shown to be missing

	mu          sync.Mutex
	eigenvalues map[int]*eigenvalue
}

func (e *ensemble) newProblem(s *big.Rat, workers int, thresholds ...int) *problem {
	const threadRank = 64 // below it, an eigenvector takes less time than waking a thread
	if e.n < threadRank {
		workers = 1
	}
	g := e.newGuide(s)
	p := &problem{
		ensemble: e, s: s, thresholds: thresholds, workers: workers,
		guide: g, below: g.countBelow(0), eigenvalues: map[int]*eigenvalue{},
	}
	if len(thresholds) > 0 {
		p.lowest, p.highest = slices.Min(thresholds), slices.Max(thresholds)
	}
	return p
}

// eigenvalue returns what is known of χⱼ. Only one goroutine at a time may use each j.
func (p *problem) eigenvalue(j int) *eigenvalue {
	p.mu.Lock()
	chi := p.eigenvalues[j]
	p.mu.Unlock()
	if chi == nil {
		rough := p.guide.eigenvalue(j)
		chi = &eigenvalue{rough: rough, value: big.NewFloat(rough), bits: guideBits}
		p.mu.Lock()
		p.eigenvalues[j] = chi
		p.mu.Unlock()
	}
	return chi
}

// guardBits is what is usually lost on the way to a root. T's eigenvalues may be as close as 1/nm of
// its norm, and a small t makes the ratios cancel.
func (p *problem) guardBits() float64 {
	logT := 2 * bigmath.Log2Rat(p.s)
	return 16 + math.Log2(float64(p.degree())) - logT + p.extra
}

// checkBits is how much more precise the result is than the run that confirms it. That is fewer than
// ziv.CheckBits, since more bits take more roots here, and it is enough to change which roots are taken.
const checkBits = 24

// precision returns the working precision for a result of so many bits.
func (p *problem) precision(bits uint) uint { return uint(float64(bits) + p.depth + p.guardBits()) }

// solve returns the law of N to so many bits.
func (p *problem) solve(ctx context.Context, bits uint) (*count, error) {
	if err := p.sound(ctx, bits); err != nil {
		return nil, err
	}
	return p.verified(ctx, bits)
}

// verified computes the law twice, with different precisions and different numbers of roots.
func (p *problem) verified(ctx context.Context, bits uint) (*count, error) {
	plan := func(more uint) ziv.Plan {
		p.extra += float64(more)
		return p.plan(bits, 1)
	}
	values := func(c *count) (values []*big.Float) {
		for _, threshold := range p.thresholds {
			values = append(values, c.split(threshold).values()...)
		}
		return values
	}
	try := func(ctx context.Context, _ uint) (*count, float64, error) {
		return ziv.Twice(bits, checkBits, p.run, values)(ctx, bits+checkBits)
	}
	return ziv.Raise(ctx, ziv.Formula[*count]{Plan: plan, Try: try})
}

// run computes the law of N once, with no second opinion.
func (p *problem) run(ctx context.Context, bits uint) (*count, error) {
	const marginBits = 12 // for the sum of the roots that are left out, and for their steeper slopes
	prec := p.precision(bits)
	roots, err := p.roots(progress.Scale(ctx, 1/p.expectedRoots(bits)), bits+marginBits+uint(max(0, p.extra/2)), prec)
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
	if p.isComplex {
		logLowerTail *= 2
	}
	if logLowerTail < -limits.BinaryExponent {
		return nil, limits.ErrExponent
	}
	return countOf(ctx, roots, p.isComplex, prec)
}

// sound estimates the depth of the root at the lowest threshold, from its eigenvector alone. So the precision
// is right the first time, and a job that is too long is refused before its bulk begins.
func (p *problem) sound(ctx context.Context, bits uint) (err error) {
	j := p.lowest - 1
	if j >= p.below {
		return nil
	}
	// 1 − λ² falls no faster than (1 − t)^2n, which bounds it from below by its slope.
	logOneMinusS := bigmath.Log2Rat(bigmath.OneMinus(p.s))
	logRate := math.Log2(float64(p.n)) - logOneMinusS
	// Close to 1, it also falls at least as fast as this power.
	p.depth = max(0, -float64(2*(p.n-j)-1)*(logOneMinusS+math.Log2(2*float64(p.degree()))))
	plan := func(more uint) ziv.Plan {
		p.depth += float64(more)
		return p.plan(bits, 1)
	}
	e := new(eigenvector)
	try := func(ctx context.Context, _ uint) (depth, missing float64, err error) {
		// The slope is a square, so half of its leading zeros cancel in the sum that gives it.
		resolved := p.depth/2 + 64
		o, err := p.newOperator(ctx, p.s, uint(resolved+p.guardBits()), p.workers)
		if err == nil {
			err = o.refine(ctx, p.guide, p.eigenvalue(j), e)
		}
		if err != nil {
			return 0, 0, err
		}
		zeros := -bigmath.Log2(e.logSlope())
		if zeros >= 2*resolved {
			return 0, resolved/2 + 64, nil
		}
		return max(0, zeros+logRate), 0, nil
	}
	p.depth, err = ziv.Raise(ctx, ziv.Formula[float64]{Plan: plan, Try: try})
	return err
}
