package fredholm

import (
	"cmp"
	"context"
	"math/big"

	"github.com/ballsample/ballsample/fredholm/internal/sliced"
	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/parallel"
	"github.com/ballsample/ballsample/internal/base/job/progress"
	"github.com/ballsample/ballsample/internal/request"
	"github.com/ballsample/ballsample/inversion"
)

// A problem is one draw at one working precision: what its runs share.
type problem struct {
	*Sampler
	request   Request
	prec      uint
	unit      *big.Float   // σ₁, which only scales the others
	given     []*big.Float // in that unit
	functions *sliced.Family
	mostNodes int
}

func (s *Sampler) newProblem(ctx context.Context, r Request, prec uint) (p *problem, err error) {
	fine := prec + sliced.GuardBits
	p = &problem{Sampler: s, request: r, prec: prec, mostNodes: s.mostNodes(r, prec)}
	if len(r.Given) > 0 {
		p.unit = bigmath.New(fine).SetRat(r.Given[0])
		p.given = bigmath.RoundAll(request.OnUnitBall(r.Given, r.Given[0]), fine)
	} else if p.unit, err = p.largest(ctx); err != nil {
		return nil, err
	}
	p.functions, err = newFunctions(ctx, s.n, s.m, fine+sliced.GuardBits, s.workers)
	return p, err
}

func (p *problem) uniform(i int) *big.Float {
	return request.Uniform(p.key, p.top, p.request.Draw, p.request.Uniforms, i, p.prec)
}

// largest draws σ₁, whose CDF is s^nm.
func (p *problem) largest(ctx context.Context) (*big.Float, error) {
	u, degree := p.uniform(0), int64(p.n)*int64(p.m)
	prec := u.Prec() + 2*sliced.GuardBits
	cdf := func(s *big.Float) (cdf, pdf *big.Float) {
		cdf = bigmath.Pow(s, uint64(degree), prec)
		pdf = bigmath.New(prec).Mul(cdf, bigmath.Int(degree))
		return cdf, pdf.Quo(pdf, s)
	}
	return inversion.Solve(ctx, inversion.Problem{CDF: cdf, Upper: one, U: u, Power: float64(degree)}, p.prec+16)
}

// A layout is a set of panels. Longer ones need fewer nodes for each value, but more work on their own matrices.
type layout struct {
	spans      []float64 // the expected number of values on a panel, at each level from the longest down
	spareNodes int       // so that two layouts round differently even where one panel holds every value
}

// layout returns one of four that differ.
func (s *Sampler) layout(variant int) layout {
	spans := [4][]float64{{150, 24, 3.5}, {165, 21, 3.9}, {143, 22.5, 3.7}, {157, 25.5, 4.1}}[variant]
	for _, least := range []int{800, 200} { // the n from which each outer level pays
		if s.n < least {
			spans = spans[1:]
		}
	}
	return layout{spans, variant}
}

// run makes the draw once, unchecked, and solves for each value to so many bits.
func (p *problem) run(ctx context.Context, l layout, bits uint, workers int) ([]*big.Float, error) {
	terms := max(p.n+1, 2*p.mostNodes)
	r := &run{problem: p, layout: l, bits: bits, share: 1 / float64(p.top), sigma: []*big.Float{one}}
	r.chebyshev = newChebyshev(sliced.New(ctx, p.prec, terms, workers))
	r.rough = r.chebyshev
	if p.prec != sliced.Float64 {
		r.rough = newChebyshev(sliced.New(ctx, sliced.Float64, terms, 1))
	}
	progress.Add(ctx, r.share)
	if err := r.cover(ctx, &wholeBasis{run: r}, new(big.Float), 0); err != nil || ctx.Err() != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	for i, value := range r.sigma {
		r.sigma[i] = bigmath.New(p.prec+sliced.GuardBits).Mul(value, p.unit)
	}
	return r.sigma, nil
}

// runTwice makes the draw on the layouts first and first+1, side by side. Their errors, from rounding and
// from too few nodes alike, have nothing in common, so their difference is about as large as either.
func (p *problem) runTwice(ctx context.Context, first int, bits uint) ([][]*big.Float, error) {
	draws := make([][]*big.Float, 2)
	return draws, parallel.Try(progress.Scale(ctx, 0.5), p.workers, 2, func(ctx context.Context, _, i int) (err error) {
		draws[i], err = p.run(ctx, p.layout(first+i), bits, max(1, p.workers/2))
		return err
	})
}
