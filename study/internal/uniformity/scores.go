package uniformity

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// An interval holds the least and the most that a value can have been before
// rounding. Every test takes the end that favours the sample.
type interval [2]float64

func around(x, slack float64) interval { return interval{x - slack, x + slack} }

func (v *interval) add(w interval) { v[0], v[1] = v[0]+w[0], v[1]+w[1] }

// magnitude returns the interval of |x|.
func (v interval) magnitude() interval { return interval{max(0, v[0], -v[1]), max(-v[0], v[1])} }

// maxScore clips normal scores about where their probabilities round to 0 or 1.
const maxScore = 8

func clip(z float64) float64 { return max(-maxScore, min(z, maxScore)) }

// normalScore returns the standard normal quantile of u.
func normalScore(u float64) float64 { return clip(distuv.UnitNormal.Quantile(max(0, min(u, 1)))) }

// betaScore returns the normal score of x under Beta(a, b).
func betaScore(a, b, x float64) float64 {
	if x <= 0 || x >= 1 {
		return normalScore(x)
	}
	if b == 1 {
		return normalScore(math.Pow(x, a))
	}
	// Beyond this the continued fraction is too slow, and Paulson's formula is accurate.
	if min(a, b) > 2000 {
		root := math.Cbrt(x / a / ((1 - x) / b))
		return clip(((1-1/(9*b))*root - (1 - 1/(9*a))) / math.Sqrt(root*root/(9*b)+1/(9*a)))
	}
	return normalScore(mathext.RegIncBeta(a, b, x))
}

func logGamma(x float64) float64 {
	y, _ := math.Lgamma(x)
	return y
}

// combine returns the Bonferroni p-value of several.
func combine(p ...float64) float64 { return min(1, slices.Min(p)*float64(len(p))) }

// normalP returns the two-sided p-value of a standard normal variate.
func normalP(z interval) float64 { return math.Erfc(z.magnitude()[0] / math.Sqrt2) }

// betaP returns the two-sided p-value of a Beta(a, b) variate.
func betaP(a, b float64, x interval) float64 {
	return normalP(interval{betaScore(a, b, x[0]), betaScore(a, b, x[1])})
}

// chiSquaredP returns the two-sided p-value of a χ² variate.
func chiSquaredP(dof float64, x interval) float64 {
	return combine(mathext.GammaIncRegComp(dof/2, x[0]/2), mathext.GammaIncReg(dof/2, x[1]/2))
}

// kolmogorovP bounds the p-value of a distance between distribution functions, by
// the Dvoretzky–Kiefer–Wolfowitz inequality.
func kolmogorovP(count, distance float64) float64 {
	return min(1, 2*math.Exp(-2*count*distance*distance))
}

const scoreBins = 4096

// scores accumulates values that are independent standard normals for uniform draws.
type scores struct {
	count        float64
	sum, squares interval
	extreme      float64
	// The histogram of the low ends, and what that of the high ends has more. The two ends
	// seldom differ, so the second stays out of the cache.
	histograms [2][scoreBins + 1]int
}

// add runs once for every entry of the sample. It avoids arrays, which the compiler
// keeps out of registers, and the floating-point min and max, which must look for NaNs.
func (s *scores) add(z interval) {
	low, high := z[0], z[1]
	// Magnitudes rank as their bits do.
	x, y := math.Float64bits(low), math.Float64bits(high)
	near := math.Float64frombits(min(x<<1, y<<1) >> 1)
	far := math.Float64frombits(max(x<<1, y<<1) >> 1)
	if (x^y)>>63 != 0 {
		near = 0
	}
	if near > s.extreme {
		s.extreme = near
	}
	s.count++
	s.sum[0], s.sum[1] = s.sum[0]+low, s.sum[1]+high
	s.squares[0], s.squares[1] = s.squares[0]+near*near, s.squares[1]+far*far
	if far > maxScore {
		low, high = clip(low), clip(high)
	}
	const perUnit = scoreBins / (2 * maxScore)
	from, to := int((low+maxScore)*perUnit), int((high+maxScore)*perUnit)
	s.histograms[0][from]++
	if to != from {
		s.histograms[1][from]--
		s.histograms[1][to]++
	}
}

// inBin counts the low ends, or the high ends, that fell in a bin.
func (s *scores) inBin(end, bin int) int { return s.histograms[0][bin] + end*s.histograms[1][bin] }

func (s *scores) merge(t *scores) {
	if t.count == 0 {
		return
	}
	s.count, s.extreme = s.count+t.count, max(s.extreme, t.extreme)
	s.sum.add(t.sum)
	s.squares.add(t.squares)
	for end := range t.histograms {
		for bin, count := range &t.histograms[end] {
			s.histograms[end][bin] += count
		}
	}
}

func binEdge(bin float64) float64 { return bin*(2.0*maxScore/scoreBins) - maxScore }

// sharesBelow gives the normal distribution function at the upper edge of each bin.
var sharesBelow = sync.OnceValue(func() []float64 {
	shares := make([]float64, scoreBins)
	for bin := range shares {
		shares[bin] = distuv.UnitNormal.CDF(binEdge(float64(bin + 1)))
	}
	return shares
})

// p tests the scores' mean, their spread, their extreme and their distribution function.
func (s *scores) p() float64 {
	if s.count == 0 {
		return 1
	}
	var below [2]int
	distance := 0.0
	for bin, want := range sharesBelow() {
		below[0], below[1] = below[0]+s.inBin(0, bin), below[1]+s.inBin(1, bin)
		distance = max(distance, float64(below[1])/s.count-want, want-float64(below[0])/s.count)
	}
	root := math.Sqrt(s.count)
	return combine(
		normalP(interval{s.sum[0] / root, s.sum[1] / root}),
		chiSquaredP(s.count, s.squares),
		s.count*normalP(interval{s.extreme, s.extreme}),
		kolmogorovP(s.count, distance))
}

// qq returns evenly spaced quantiles. Each is the value in its interval nearest to the expected one.
func (s *scores) qq(name string) QQ {
	const mostPoints = 300
	q, points := QQ{Name: name}, min(s.count, mostPoints)
	var bin, below [2]int
	for k := 0.5; k < points; k++ {
		for end := range bin {
			for ; float64(below[end]+s.inBin(end, bin[end])) < k/points*s.count; bin[end]++ {
				below[end] += s.inBin(end, bin[end])
			}
		}
		want := normalScore(k / points)
		q.Expected = append(q.Expected, want)
		q.Observed = append(q.Observed, max(binEdge(float64(bin[0])), min(want, binEdge(float64(bin[1]+1)))))
	}
	return q
}
