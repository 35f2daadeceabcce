package fredholm

import (
	"cmp"
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/sliced"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/inversion"
	"github.com/ballsample/ballsample/spectrum"
)

// A problem is one draw at one working precision: what its runs share.
type problem struct {
	*draw
	prec      uint
	unit      *big.Float   // σ₁, which only scales the others
	given     []*big.Float // in that unit
	functions *sliced.Family
	mostNodes int // of a panel: a longer one would be a gap that this precision cannot cross
	// guesses are where the searches start, if an earlier run has found the values. Each still takes its own step.
	guesses []*big.Float
}

func (d *draw) newProblem(ctx context.Context, prec uint) (p *problem, err error) {
	const stretch = 3 // beyond the longest panel that is expected
	fine := prec + guardBits
	p = &problem{draw: d, prec: prec}
	p.mostNodes = stretch * int(nodesFor(max(d.layout(1).spans[0], 2*d.drift, float64(prec)/4), prec))
	if len(d.Given) > 0 {
		p.unit = bigmath.New(fine).SetRat(d.Given[0])
		p.given = bigmath.RoundAll(spectrum.OnUnitBall(d.Given, d.Given[0]), fine)
	} else if p.unit, err = p.largest(ctx); err != nil {
		return nil, err
	}
	p.functions, err = newFunctions(ctx, d.N, d.M, prec)
	return p, err
}

// largest draws σ₁, whose CDF is s^nm.
func (p *problem) largest(ctx context.Context) (*big.Float, error) {
	const spareBits = 16 // so that its error adds nothing to that of the values which it scales
	u, degree := p.Uniform(0, p.prec), int64(p.N)*int64(p.M)
	prec := u.Prec() + 2*guardBits
	cdf := func(s *big.Float) (cdf, pdf *big.Float) {
		cdf = bigmath.Pow(s, uint64(degree), prec)
		pdf = bigmath.New(prec).Mul(cdf, bigmath.Int(degree))
		return cdf, pdf.Quo(pdf, s)
	}
	return inversion.Solve(ctx, inversion.Problem{CDF: cdf, Upper: one, U: u, Power: float64(degree)}, p.prec+spareBits)
}

// A layout is a set of panels. Longer ones need fewer nodes for each value, but more work on their own matrices.
type layout struct {
	spans      []float64 // the expected number of values on a panel, at each level from the longest down
	spareNodes int       // so that two layouts round differently even where one panel holds every value
	leading    bool      // one panel of the first level is to hold every value, so that B is never formed
}

// spareValues more than those still to come are expected on a panel that should hold them all.
const spareValues = 6

// Three levels of panels are fastest from n = threeLevels on, and two from twoLevels on.
const threeLevels, twoLevels = 800, 200

// layout returns one of four variants. Their spans differ by about a tenth, so that no two round alike.
func (d *draw) layout(variant int) layout {
	const leadingShare = 4 // of the values: up to a quarter are cheaper without B
	spans := [4][]float64{{150, 24, 3.5}, {165, 21, 3.9}, {143, 22.5, 3.7}, {157, 25.5, 4.1}}[variant]
	switch {
	case d.N < twoLevels:
		spans = spans[2:]
	case d.N < threeLevels:
		spans = spans[1:]
	case leadingShare*d.Top <= d.N:
		for len(spans) > 1 && 3*spans[0] > float64(d.Top) { // a level pays if it has several panels
			spans = spans[1:]
		}
		return layout{append([]float64{float64(d.Top + spareValues)}, spans...), variant, true}
	}
	return layout{spans, variant, false}
}

// run makes the draw once, unchecked, and solves for each value to so many bits.
func (p *problem) run(ctx context.Context, l layout, bits uint, workers int) ([]*big.Float, error) {
	terms := max(p.N+1, 2*p.mostNodes)
	r := &run{problem: p, layout: l, bits: bits, share: 1 / float64(p.Top), sigma: []*big.Float{one}}
	rough, giveBack := borrowChebyshev(ctx)
	defer giveBack()
	r.chebyshev, r.rough = rough, rough
	if p.prec != sliced.Float64 || len(l.spans) > 1 || l.leading { // large matrices are not worth keeping
		r.chebyshev = newChebyshev(sliced.New(ctx, p.prec, terms, workers))
	}
	if p.prec == sliced.Float64 {
		r.rough = r.chebyshev
	}
	var whole frame = &wholeBasis{run: r}
	if l.leading {
		whole = leadingBasis{r}
	}
	progress.Add(ctx, r.share)
	if err := r.cover(ctx, whole, new(big.Float), 0); err != nil || ctx.Err() != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	for i, value := range r.sigma {
		r.sigma[i] = bigmath.New(p.prec+guardBits).Mul(value, p.unit)
	}
	return r.sigma, nil
}

// runTwice makes the draw on the layouts first and first+1. Their errors, from rounding and from too few nodes
// alike, have nothing in common, so their difference is about as large as either.
func (p *problem) runTwice(ctx context.Context, first int, bits uint) ([][]*big.Float, error) {
	// In a small run, searching is most of the work, and the first can show the second where to look.
	guided, atOnce := p.prec == sliced.Float64 && p.N < twoLevels, p.runsAtOnce(p.prec)
	workers := max(1, p.Workers/atOnce)
	if guided {
		atOnce, workers = 1, 1
	}
	draws := make([][]*big.Float, 2)
	return draws, parallel.Try(progress.Scale(ctx, 0.5), atOnce, 2, func(ctx context.Context, _, i int) (err error) {
		own := *p
		if guided {
			own.guesses = draws[0]
		}
		draws[i], err = own.run(ctx, p.layout(first+i), bits, workers)
		return err
	})
}

// runsAtOnce returns how many of two runs go side by side. With a very large B they take turns, and each gets
// every worker, since most of their time is then in products that the workers can share.
func (d *draw) runsAtOnce(prec uint) int {
	const largeBytes = 1.5e9
	if !d.layout(0).leading && d.matrixBytes(prec) > largeBytes {
		return 1
	}
	return min(2, d.Workers)
}
