package uniformity

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/jacobi"
	"github.com/ballsample/ballsample/spectrum"
)

const (
	pickedRanks    = 6       // order statistics among the features
	referenceDraws = 400_000 // at most: more add little power to rankedDraws
)

func rankingBytes(ranked int) float64 {
	return 8 * (pickedRanks + 2) * float64(ranked+min(10*ranked, referenceDraws))
}

// features holds, for many draws, the mean of their squared singular values, the least
// gap between those, and some of their order statistics: one slice for each.
type features [][]float64

func newFeatures(n, count int) features {
	f := make(features, 2+min(pickedRanks, n-1))
	for j := range f {
		f[j] = make([]float64, count)
	}
	return f
}

// set takes a draw's squares, rising.
func (f features) set(draw int, squares []float64) {
	n, sum, gap := len(squares), squares[0], math.Inf(1)
	for i, x := range squares[1:] {
		sum, gap = sum+x, min(gap, x-squares[i])
	}
	f[0][draw], f[1][draw] = sum/float64(n), gap/2 // scaled to move no more than one square can
	for j, column := range f[2:] {
		column[draw] = squares[j*(n-1)/len(f[2:])]
	}
}

// orderStatisticsP compares the features with those of exact draws.
func (s *surveyed) orderStatisticsP(ctx context.Context) (float64, error) {
	const budgetNanos, run = 2e9, 256
	count := len(s.squares) / s.n
	sampler, err := jacobi.New(jacobi.Config{
		Rows: s.n, Cols: s.m, Complex: s.Complex, Seed: s.seed, Name: "reference for check", Workers: 1,
	})
	if err != nil {
		return 0, err
	}
	_, cost, err := sampler.Estimate(spectrum.Request{}, spectrum.Accuracy{})
	if err != nil {
		return 0, err
	}
	references := min(10*count, referenceDraws, int(budgetNanos/cost.Nanos()))
	observed := newFeatures(s.n, count)
	reference := newFeatures(s.n, references)
	err = parallel.Try(ctx, s.Workers, (references+run-1)/run, func(ctx context.Context, _, task int) (err error) {
		squares := make([]float64, s.n)
		for draw := task * run; draw < min(references, (task+1)*run) && err == nil; draw++ {
			err = sampler.Fill(ctx, squares, uint64(draw))
			slices.Reverse(squares)
			floats.Mul(squares, squares)
			reference.set(draw, squares)
		}
		return err
	})
	if err != nil {
		return 0, err
	}
	for draw := range count {
		observed.set(draw, s.squares[draw*s.n:][:s.n])
	}
	p := make([]float64, len(observed))
	slack := slack{allowance: s.allowance}.squaredAllowance()
	err = parallel.For(ctx, s.Workers, len(p), func(_, j int) {
		x, y := observed[j], reference[j]
		slices.Sort(x)
		slices.Sort(y)
		p[j] = kolmogorovP(1/(1/float64(len(x))+1/float64(len(y))), max(lead(x, y, slack), lead(y, x, slack)))
	})
	return combine(p...), err
}

// lead returns the most by which the distribution function of x + slack exceeds that of y.
func lead(x, y []float64, slack float64) (most float64) {
	j := 0
	for i, value := range x {
		for j < len(y) && y[j] <= value+slack {
			j++
		}
		most = max(most, float64(i+1)/float64(len(x))-float64(j)/float64(len(y)))
	}
	return most
}
