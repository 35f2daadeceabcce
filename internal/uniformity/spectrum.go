package uniformity

import (
	"context"
	"math"
	"slices"

	"github.com/ballsample/ballsample/internal/job/parallel"
	"github.com/ballsample/ballsample/internal/method"
)

// testSpectrum runs the tests that see the singular values alone.
func (s *surveyed) testSpectrum(ctx context.Context, r *Result) error {
	var top scores // σ₁^(nm) is uniform
	power := float64(s.n) * float64(s.m)
	for _, d := range s.draws {
		norm := around(d.norm, d.allowance)
		top.add(interval{normalScore(math.Pow(max(0, norm[0]), power)), normalScore(math.Pow(norm[1], power))})
	}
	r.add(GroupSpectrum, "largest singular value", top.p())
	r.QQ = append(r.QQ, top.qq("largest singular value"))

	const enoughToFit = 25 // with fewer degrees of freedom the Beta fit's tails are not trusted
	if len(s.draws)*s.n*s.n >= enoughToFit {
		r.add(GroupSpectrum, "Frobenius norm", s.frobeniusP())
	}
	if s.n == 1 {
		return nil
	}
	r.add(GroupSpectrum, "product of singular values", s.determinantP(0), s.determinantP(1))
	const enoughToRank = 10
	if s.squares == nil || len(s.draws) < enoughToRank {
		return nil
	}
	p, err := s.orderStatisticsP(ctx)
	r.add(GroupSpectrum, "other singular values", p)
	return err
}

// frobeniusP tests the mean of σ² against the Beta law with its exact mean and variance.
func (s *surveyed) frobeniusP() float64 {
	n, m, count := float64(s.n), float64(s.m), float64(len(s.draws))
	var total, slack float64
	for _, d := range s.draws {
		total, slack = total+d.frobenius, slack+d.frobeniusSlack
	}
	order := n + m + 1
	mean := m / order
	variance := 2 * m * (m + 1) * (n + 1) / (n * order * order * (order - 1) * (order + 2)) / count
	weight := mean*(1-mean)/variance - 1
	return normalP(betaScores(mean*weight, (1-mean)*weight, around(total/(count*n), slack/(count*n))))
}

// pivotLaw returns the Beta parameters of pivot i of ΔΔᵀ (family 0) or I − ΔΔᵀ (family 1).
// Within a family the pivots are independent.
func (s *surveyed) pivotLaw(family, i int) (a, b float64) {
	if family == 0 {
		return float64(s.m-i) / 2, float64(s.n+1) / 2
	}
	return float64(s.n+1-i) / 2, float64(s.m) / 2
}

// determinantP tests ∏σ² or ∏(1−σ²), the product of a family's pivots, by Chernoff's bound.
func (s *surveyed) determinantP(family int) float64 {
	var logs interval
	for _, pivot := range s.pivots[family] {
		logs[0], logs[1] = logs[0]+math.Log(pivot[0]), logs[1]+math.Log(pivot[1])
	}
	logGamma := func(x float64) float64 { y, _ := math.Lgamma(x); return y }
	cumulant := func(theta float64) (sum float64) {
		for i := range s.n {
			a, b := s.pivotLaw(family, i)
			sum += (logGamma(a+theta) - logGamma(a)) - (logGamma(a+b+theta) - logGamma(a+b))
		}
		return sum * float64(len(s.draws))
	}
	pole, _ := s.pivotLaw(family, s.n-1)
	logP := 0.0
	for t := 1e-5; t < 1e4; t *= 1.1 { // any θ gives a bound
		up, down := pole*t, -pole*t/(1+t)
		logP = min(logP, cumulant(up)-up*logs[0], cumulant(down)-down*logs[1])
	}
	return min(1, 2*math.Exp(logP))
}

// features returns some order statistics of the rising squares, their sum and their least gap.
func features(squares []float64) []float64 {
	const picked = 6
	n := len(squares)
	f, sum, gap := make([]float64, 0, picked+2), squares[0], math.Inf(1)
	for i, x := range squares[1:] {
		sum, gap = sum+x, min(gap, x-squares[i])
	}
	f = append(f, sum/float64(n), gap/2) // scaled to move no more than one square can
	for j := range min(picked, n-1) {
		f = append(f, squares[j*(n-1)/min(picked, n-1)])
	}
	return f
}

// orderStatisticsP compares the features with those of exact draws.
func (s *surveyed) orderStatisticsP(ctx context.Context) (float64, error) {
	const mostDraws, budgetNanos = 200_000, 2e9
	count := min(len(s.draws), mostDraws)
	exact, _ := method.Find(method.Sigma, "")
	sampler, err := exact.OpenSpectrum(method.Config{Rows: s.n, Cols: s.m, Seed: s.seed, Name: "reference for check", Workers: 1})
	if err != nil {
		return 0, err
	}
	reference := make([][]float64, min(10*count, int(budgetNanos/sampler.Nanos)))
	err = parallel.Try(ctx, s.Workers, len(reference), func(ctx context.Context, _, draw int) error {
		squares := make([]float64, s.n)
		err := sampler.Fill(ctx, squares, uint64(draw))
		slices.Reverse(squares)
		for i, sigma := range squares {
			squares[i] = sigma * sigma
		}
		reference[draw] = features(squares)
		return err
	})
	if err != nil {
		return 0, err
	}
	observed, slack := make([][]float64, count), 0.0
	for draw := range observed {
		observed[draw], slack = features(s.squares[draw*s.n:][:s.n]), max(slack, s.draws[draw].squaredAllowance())
	}
	p := make([]float64, len(observed[0]))
	err = parallel.For(ctx, s.Workers, len(p), func(_, j int) {
		x, y := sortedColumn(observed, j), sortedColumn(reference, j)
		p[j] = kolmogorovP(1/(1/float64(len(x))+1/float64(len(y))), max(lead(x, y, slack), lead(y, x, slack)))
	})
	return combine(p...), err
}

func sortedColumn(rows [][]float64, j int) []float64 {
	column := make([]float64, len(rows))
	for i, row := range rows {
		column[i] = row[j]
	}
	slices.Sort(column)
	return column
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
