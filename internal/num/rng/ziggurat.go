package rng

import (
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// A ziggurat is a table of layers whose float64 edges are taken as exact, and whose heights are the true
// density at those edges. The areas of its layers then differ a little, which [Exact] corrects.
type ziggurat struct {
	edges, heights []float64 // for a power of two of layers, and for the top; the heights are rounded
	mostArea       float64   // at least that of any layer
	doubt          float64   // bounds the error of a comparison in float64
}

var standardZiggurat = &ziggurat{
	edges: layerEdge[:], heights: edgeDensity[:],
	mostArea: 0.0012263246463533669, // the nominal area times 1 + 2⁻⁴²
	doubt:    0x1p-30,
}

func (z *ziggurat) layer(word uint64) uint64 { return word & uint64(len(z.edges)-2) }

// positive returns whether a random number is. It trusts an estimate that is far enough from 0, and otherwise
// raises the precision until half of its bits can be lost without changing the sign.
func (z *ziggurat) positive(estimate float64, exact func(prec uint) *big.Float) bool {
	if math.Abs(estimate) > z.doubt {
		return estimate > 0
	}
	for prec := uint(256); ; prec *= 2 {
		if x := exact(prec); bigmath.Log2(x) > -float64(prec/2) {
			return x.Sign() > 0
		}
	}
}

// tail follows [Stream.tail]. It is too rare to need estimates.
func (z *ziggurat) tail(words *source, sign float64) normal {
	for {
		first, second := words.uniform(), words.uniform()
		var excess *big.Float
		accepted := z.positive(0, func(prec uint) *big.Float {
			excess = z.excess(first, prec)
			chance := bigDensity(excess, prec)
			return chance.Sub(chance, second.float(prec))
		})
		if accepted {
			rounded, _ := excess.Float64()
			return normal{math.Copysign(z.edges[1]+rounded, sign), true, first}
		}
	}
}

// excess returns how far beyond the base layer a candidate for the tail lies.
func (z *ziggurat) excess(u uniform, prec uint) *big.Float {
	return bigmath.New(prec).Quo(bigmath.Log(u.float(prec), prec), big.NewFloat(-z.edges[1]))
}

// area returns that of the layer of a variate. The base counts as two layers: its rectangle, and its tail,
// each over the share of the base's candidates that lead to it.
func (z *ziggurat) area(x normal, prec uint) *big.Float {
	layer := z.layer(x.word)
	if x.inTail {
		layer = 0
	}
	edge, above := big.NewFloat(z.edges[layer]), big.NewFloat(z.edges[layer+1])
	height := bigDensity(above, prec)
	switch {
	case x.inTail:
		height.Mul(height, millsRatio(above, prec))
		height.Quo(height, bigmath.New(prec).Sub(edge, above))
	case layer > 0:
		height.Sub(height, bigDensity(edge, prec))
	}
	return height.Mul(height, edge)
}

// roundedArea is area in float64.
func (z *ziggurat) roundedArea(x normal) float64 {
	switch layer := z.layer(x.word); {
	case x.inTail:
		return z.edges[0] * math.Sqrt(math.Pi/2) * math.Erfc(z.edges[1]/math.Sqrt2) / (z.edges[0] - z.edges[1])
	case layer == 0:
		return z.edges[0] * z.heights[1]
	default:
		return z.edges[layer] * (z.heights[layer+1] - z.heights[layer])
	}
}

// bigDensity returns exp(−x²/2), from the series of its reciprocal, in which nothing cancels.
func bigDensity(x *big.Float, prec uint) *big.Float {
	square := bigmath.Square(x)
	sum, term := bigmath.New(prec).SetInt64(1), bigmath.New(prec).SetInt64(1)
	for k := int64(1); term.Sign() > 0 && term.MantExp(nil) > -int(prec); k++ {
		term.Quo(term.Mul(term, square), bigmath.Int(2*k))
		sum.Add(sum, term)
	}
	return sum.Quo(bigmath.Int(1), sum)
}

// millsRatio returns the area beyond x ≥ 1 over the density at x. That is Laplace's continued fraction
// 1/(x + 1/(x + 2/(x + …))), whose error after k terms is about exp(−2x·√k).
func millsRatio(x *big.Float, prec uint) *big.Float {
	rounded, _ := x.Float64()
	root := float64(prec) / (2 * rounded)
	denominator := bigmath.New(prec).Set(x)
	for k := int64(root * root); k > 0; k-- {
		denominator.Add(x, denominator.Quo(bigmath.Int(k), denominator))
	}
	return denominator.Quo(bigmath.Int(1), denominator)
}
