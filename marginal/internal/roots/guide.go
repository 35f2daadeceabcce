package roots

import (
	"math"
	"math/big"
)

// A guide is T in float64. It says where the eigenvalues lie, and which entries of an eigenvector
// matter. No digit of a result rests on it.
type guide struct {
	diagonal   []float64
	offSquared []float64 // Tₖ₋₁,ₖ², which is 0 at k = 0
	norm       float64   // a bound on every |χ|
}

func (e *Ensemble) newGuide(s *big.Rat) *guide {
	t := new(big.Rat).Mul(s, s)
	oneMinusT, _ := t.Sub(ratOne, t).Float64()
	return e.guideAt(oneMinusT)
}

func (e *Ensemble) guideAt(oneMinusT float64) *guide {
	g := &guide{diagonal: make([]float64, e.N), offSquared: make([]float64, e.N)}
	var largestDiagonal, largestOff float64
	for k := range int64(e.N) {
		numerator, denominator := e.complementOfD(k)
		g.diagonal[k] = e.diagonalFactor(k) * (oneMinusT - float64(numerator)/float64(denominator))
		largestDiagonal = max(largestDiagonal, math.Abs(g.diagonal[k]))
		if k > 0 {
			width := float64(2*k + e.a())
			off := float64(e.offDiagonalFactor(k)) * float64(k*(k+e.a())) / width
			g.offSquared[k] = off * off / (width*width - 1)
			largestOff = max(largestOff, g.offSquared[k])
		}
	}
	g.norm = 1 + largestDiagonal + 2*math.Sqrt(largestOff)
	return g
}

// countBelow returns the number of eigenvalues below x, which is that of the negative pivots of T − x.
// At x = 0 it is about the mean number of singular values below s.
func (g *guide) countBelow(x float64) int { return g.countsBelow([3]float64{x, x, x})[0] }

// countsBelow is countBelow at three points, whose divisions overlap in the CPU and so take no longer than one.
// A pivot of zero makes the next one −Inf, and the one after that is right again.
func (g *guide) countsBelow(x [3]float64) (counts [3]int) {
	first, second, third := 1.0, 1.0, 1.0
	for k, diagonal := range g.diagonal {
		first = diagonal - x[0] - g.offSquared[k]/first
		second = diagonal - x[1] - g.offSquared[k]/second
		third = diagonal - x[2] - g.offSquared[k]/third
		counts[0] += int(math.Float64bits(first) >> 63)
		counts[1] += int(math.Float64bits(second) >> 63)
		counts[2] += int(math.Float64bits(third) >> 63)
	}
	return counts
}

// guideBits is how many bits of an eigenvalue, relative to the norm, the guide gives.
const guideBits = 50

// eigenvalue returns χⱼ. Each round keeps one quarter of the interval that holds it.
func (g *guide) eigenvalue(j int) float64 {
	low, width := -g.norm, 2*g.norm
	for range guideBits/2 + 1 {
		width /= 4
		cuts := [3]float64{low + width, low + 2*width, low + 3*width}
		for i, count := range g.countsBelow(cuts) {
			if count <= j {
				low = cuts[i]
			}
		}
	}
	return low + width/2
}

// outline returns two indices of the eigenvector for chi. Its entries before first are below 2^−bits
// of the largest, which is at or near peak. Close to a soft edge of the spectrum, only about
// n^(1/3) entries are left.
func (g *guide) outline(chi float64, bits uint) (first, peak int) {
	n := len(g.diagonal)
	fromTop := make([]float64, n) // the pivots of T − χ
	pivot := 1.0
	for k, diagonal := range g.diagonal {
		pivot = nonzero(diagonal - chi - g.offSquared[k]/pivot)
		fromTop[k] = pivot
	}
	// The two eliminations leave least where they meet at the largest entry (Parlett and Dhillon's twist).
	least, fromBelow := math.Inf(1), 0.0
	for k := n - 1; k >= 0; k-- {
		left := math.Abs(fromTop[k] - fromBelow)
		if left < least {
			least, peak = left, k
		}
		fromBelow = g.offSquared[k] / nonzero(g.diagonal[k]-chi-fromBelow)
	}
	// An entry may be small by chance, at a node, but two in a row are not.
	var logEntry, logNext float64
	for first = peak; first > 0 && max(logEntry, logNext) > -float64(bits); first-- {
		logNext = logEntry
		logEntry += math.Log2(math.Sqrt(g.offSquared[first]) / math.Abs(fromTop[first-1]))
	}
	return first, peak
}

func nonzero(pivot float64) float64 {
	if pivot == 0 {
		return 1e-100
	}
	return pivot
}

// Below returns about the mean number of singular values below s.
func (e *Ensemble) Below(s *big.Rat) int { return e.newGuide(s).countBelow(0) }

// Centre returns the logit of an s below which about count singular values lie. That is near the median
// of the value with this threshold. The logit of s is log(s/(1−s)).
func (e *Ensemble) Centre(count int) float64 {
	if count == e.N { // the largest value, whose CDF is s^degree
		return -math.Log(math.Expm1(math.Ln2 / float64(e.Degree())))
	}
	low, high := -40.0, 40.0 // no law within the limits on size lies further out
	for range 32 {
		middle := (low + high) / 2
		oneMinusS := 1 / (1 + math.Exp(middle))
		if e.guideAt(oneMinusS*(2-oneMinusS)).countBelow(0) < count {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}
