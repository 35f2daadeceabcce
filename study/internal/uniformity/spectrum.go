package uniformity

import (
	"context"
	"math"
)

// testSpectrum runs the tests that see the singular values alone.
func (s *surveyed) testSpectrum(ctx context.Context, r *Result) error {
	r.add(GroupSpectrum, "largest singular value", s.top.p())
	r.QQ = append(r.QQ, s.top.qq("largest singular value"))

	const enoughToFit = 25 // with fewer degrees of freedom the Beta fit's tails are not trusted
	if s.count*s.n*s.n >= enoughToFit {
		r.add(GroupSpectrum, "Frobenius norm", s.frobeniusP())
	}
	if s.n == 1 {
		return nil
	}
	r.add(GroupSpectrum, "product of singular values", s.determinantP(0), s.determinantP(1))
	const enoughToRank = 10
	if len(s.squares) == 0 || s.count < enoughToRank {
		return nil
	}
	p, err := s.orderStatisticsP(ctx)
	r.add(GroupSpectrum, "other singular values", p)
	return err
}

// frobeniusP tests the mean of σ² against the Beta law with its exact mean and variance.
func (s *surveyed) frobeniusP() float64 {
	n, m, count := float64(s.n), float64(s.m), float64(s.count)
	order := s.order()
	mean := m / order
	variance := 2 * m * (m + 1) * (n + 1) / (n * order * order * (order - 1) * (order + 2)) / count
	if s.Complex {
		variance = m * m / (order * order * (order*order - 1)) / count
	}
	weight := mean*(1-mean)/variance - 1
	return betaP(mean*weight, (1-mean)*weight, around(s.frobenius/(count*n), s.frobeniusSlack/(count*n)))
}

// pivotLaw returns the Beta parameters of pivot i of ΔΔᴴ (family 0) or I − ΔΔᴴ (family 1).
// Within a family the pivots are independent.
func (s *surveyed) pivotLaw(family, i int) (a, b float64) {
	half, spare := float64(s.parts)/2, s.order()-float64(s.m)
	if family == 0 {
		return half * float64(s.m-i), half * spare
	}
	return half * (spare - float64(i)), half * float64(s.m)
}

// determinantP tests ∏σ² or ∏(1−σ²), the product of a family's pivots, by Chernoff's bound.
func (s *surveyed) determinantP(family int) float64 {
	logs := s.logPivots[family]
	cumulant := func(theta float64) (sum float64) {
		for i := range s.n {
			a, b := s.pivotLaw(family, i)
			sum += (logGamma(a+theta) - logGamma(a)) - (logGamma(a+b+theta) - logGamma(a+b))
		}
		return sum * float64(s.count)
	}
	pole, _ := s.pivotLaw(family, s.n-1)
	logP := 0.0
	for t := 1e-5; t < 1e4; t *= 1.1 { // any θ gives a bound
		up, down := pole*t, -pole*t/(1+t)
		logP = min(logP, cumulant(up)-up*logs[0], cumulant(down)-down*logs[1])
	}
	return min(1, 2*math.Exp(logP))
}
