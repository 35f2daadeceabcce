package study

import (
	"context"
	"math"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/jacobi"
)

// A Threshold is the length of the longer side from which the shortcut is good enough.
type Threshold struct {
	M int `json:"m"`
	// Margin is two standard errors of M, which is a Monte Carlo estimate unless n is 1.
	Margin int `json:"margin"`
}

// SmallestM returns the smallest m ≥ n at which the shortcut's mean spectral error,
// 1 − E σₙ on the unit ball, is within tolerance. Workers may be 0 for all cores.
func SmallestM(ctx context.Context, n int, tolerance float64, seed uint64, workers int) (Threshold, error) {
	return smallestM(ctx, jacobi.Config{Rows: n, Seed: seed}, tolerance, workers)
}

// SmallestMComplex is [SmallestM] for the ball of complex matrices.
func SmallestMComplex(ctx context.Context, n int, tolerance float64, seed uint64, workers int) (Threshold, error) {
	return smallestM(ctx, jacobi.Config{Rows: n, Complex: true, Seed: seed}, tolerance, workers)
}

func smallestM(ctx context.Context, draws jacobi.Config, tolerance float64, workers int) (Threshold, error) {
	n := draws.Rows
	t := Threshold{M: n}
	if err := limits.Size(n, n); err != nil {
		return t, err
	}
	if !(tolerance > 0) || math.IsInf(tolerance, 0) {
		return t, fault.Invalidf("tolerance %v: it must be positive and finite", tolerance)
	}
	// The error is close to c/(n+m) with c between n and 2n, and is 1/(1+m) for n = 1.
	guess := float64(min(n, 2)*n)/tolerance - float64(n)
	if n == 1 && draws.Complex { // it is 1/(1+2m)
		guess /= 2
	}
	if guess > limits.Side {
		return t, fault.Invalidf("tolerance %v needs an m over the limit of %d", tolerance, limits.Side)
	}
	t.M = max(n, int(math.Ceil(guess*(1-1e-15))))
	if n == 1 {
		return t, nil
	}
	search := errorCurve{
		known:   map[int]Stat{},
		draws:   draws,
		workers: parallel.Workers(workers),
		errors:  make([]float64, min(200_000, 16+1_000_000/n)),
	}
	for range 3 {
		t.M = max(n, int(float64(n+t.M)*search.at(ctx, t.M).Mean/tolerance)-n)
	}
	here := search.at(ctx, t.M)
	margin := 2 * here.SD / math.Sqrt(float64(len(search.errors))) / here.Mean * float64(n+t.M)
	// Every m sees the same random bits, so the curve is smooth enough to walk along.
	// Steps far below the margin would mean nothing.
	step := max(1, int(margin/4))
	within := func(m int) bool { return search.at(ctx, m).Mean <= tolerance }
	for search.err == nil && !within(t.M) {
		t.M += step
	}
	for search.err == nil && t.M > n && within(max(n, t.M-step)) {
		t.M = max(n, t.M-step)
	}
	t.Margin = int(math.Round(margin))
	return t, search.err
}

// An errorCurve estimates the spectral error as a function of m. After a failure it
// returns a constant, and keeps the error.
type errorCurve struct {
	draws   jacobi.Config // but for Cols
	workers int
	errors  []float64    // one for each draw
	known   map[int]Stat // the search comes back to the same m
	err     error
}

func (c *errorCurve) at(ctx context.Context, m int) Stat {
	if stat, ok := c.known[m]; ok && c.err == nil {
		return stat
	}
	var s *jacobi.Sampler
	if c.err == nil {
		c.draws.Cols = m
		s, c.err = jacobi.New(c.draws)
	}
	if c.err == nil {
		batch := 1 + 1000/c.draws.Rows
		c.err = parallel.For(ctx, c.workers, (len(c.errors)+batch-1)/batch, func(_, task int) {
			for draw := task * batch; draw < min((task+1)*batch, len(c.errors)); draw++ {
				c.errors[draw] = 1 - s.Smallest(uint64(draw))
			}
			const usualSizes = 6
			progress.Add(ctx, float64(batch)/float64(usualSizes*len(c.errors)))
		})
	}
	if c.err != nil {
		return Stat{Mean: math.SmallestNonzeroFloat64}
	}
	var total moments
	for _, e := range c.errors {
		total.add(e)
	}
	c.known[m] = total.stat(1)
	return c.known[m]
}
