package uniformity

import "math"

// The statistics here test numbers that should be independent standard normals.

type groupSum struct{ sum, squares float64 }

func (g *groupSum) add(z float64) { g.sum, g.squares = g.sum+z, g.squares+z*z }

// groups tests disjoint groups of one size: their sums, and their largest and smallest norms.
type groups struct {
	sums              scores
	size              float64
	largest, smallest float64
}

func (g *groups) add(s groupSum, size int, slack float64) {
	root, norm := math.Sqrt(float64(size)), math.Sqrt(s.squares)
	// Rounding errors in a sum mostly cancel, but in a norm they need not.
	least, most := norm-slack*root, norm+slack*root
	if g.sums.count == 0 || most < g.smallest {
		g.size, g.smallest = float64(size), most
	}
	if least > g.largest {
		g.largest = least
	}
	g.sums.add(around(s.sum/root, slack))
}

func (g *groups) merge(h *groups) {
	if g.sums.count == 0 {
		g.size, g.smallest = h.size, h.smallest
	}
	g.largest, g.smallest = max(g.largest, h.largest), min(g.smallest, h.smallest)
	g.sums.merge(&h.sums)
}

func (g *groups) p() float64 {
	if g.sums.count == 0 {
		return 1
	}
	extremes := interval{g.largest * g.largest, g.smallest * g.smallest} // for the upper tail, and for the lower
	return combine(g.sums.p(), g.sums.count*chiSquaredP(g.size, extremes))
}

// pairs tests disjoint pairs for correlation. Their sums and their differences are
// then independent, with equal variances.
type pairs struct{ count, sums, differences float64 }

func (p *pairs) add(x, y float64) {
	p.count++
	p.sums += (x + y) * (x + y)
	p.differences += (x - y) * (x - y)
}

func (p *pairs) merge(q pairs) {
	*p = pairs{p.count + q.count, p.sums + q.sums, p.differences + q.differences}
}

func (p *pairs) p() float64 {
	const enough = 8 // with fewer, rounding to zero could decide the ratio
	if p.count < enough || p.sums+p.differences == 0 {
		return 1
	}
	return betaP(p.count/2, p.count/2, around(p.sums/(p.sums+p.differences), 0))
}

// powerSums holds the sums of the powers 0 to 4.
type powerSums [5]float64

func (s *powerSums) add(z float64) {
	square := z * z
	s[0], s[1], s[2], s[3], s[4] = s[0]+1, s[1]+z, s[2]+square, s[3]+square*z, s[4]+square*square
}

// kurtosisP is Anscombe and Glynn's test (1983), for values off by up to slack.
func (s *powerSums) kurtosisP(slack float64) float64 {
	const enough = 2000 // for its far tails to be accurate
	n := s[0]
	mean, second, third, fourth := s[1]/n, s[2]/n, s[3]/n, s[4]/n
	variance := second - mean*mean
	if n < enough || !(variance*variance > 0) {
		return 1
	}
	kurtosis := (fourth - mean*(4*third-mean*(6*second-3*mean*mean))) / (variance * variance)
	x := (kurtosis - 3*(n-1)/(n+1)) / math.Sqrt(24*n*(n-2)*(n-3)/((n+1)*(n+1)*(n+3)*(n+5)))
	skew := 6 * (n*n - 5*n + 2) / ((n + 7) * (n + 9)) * math.Sqrt(6*(n+3)*(n+5)/(n*(n-2)*(n-3)))
	a := 6 + 8/skew*(2/skew+math.Sqrt(1+4/(skew*skew)))
	z := (1 - 2/(9*a) - math.Cbrt((1-2/a)/max(0, 1+x*math.Sqrt(2/(a-4))))) / math.Sqrt(2/(9*a))
	return normalP(around(z, slack*slack*math.Sqrt(n/24)))
}
