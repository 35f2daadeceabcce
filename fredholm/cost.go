package fredholm

import (
	"fmt"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/fredholm/internal/sliced"
	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/ziv"
	"github.com/ballsample/ballsample/internal/request"
)

// strain returns how far a request is from a likely one: by how many values the given ones lie below
// where they are expected, and the bits that are lost to its least likely uniform or its closest values.
func (s *Sampler) strain(r Request) (values, bits float64) {
	for i := 1; i < len(r.Given); i++ {
		ratio := new(big.Rat).Quo(r.Given[i], r.Given[0])
		rounded, _ := ratio.Float64()
		values = max(values, s.spacing.depth(rounded)-float64(i))
		gap := bigmath.OneMinus(ratio.Quo(r.Given[i], r.Given[i-1]))
		bits = max(bits, -bigmath.Log2Rat(gap)-math.Log2(float64(s.n)*float64(s.m)), -bigmath.Log2Rat(ratio))
	}
	for i := max(1, len(r.Given)); i < s.top; i++ {
		bits = max(bits, -bigmath.Log2(bigmath.Tail(request.Uniform(s.key, s.top, r.Draw, r.Uniforms, i, 8))))
	}
	return values, bits
}

// expectedLoss is a rough fit to measured losses. It decides only where the precision starts.
func (s *Sampler) expectedLoss(r Request) float64 {
	values, bits := s.strain(r)
	return 14 + math.Log2(float64(s.n)) + bits + 8*max(0, values-1)
}

// nodesFor estimates the nodes of a panel that is so many values long.
func nodesFor(span float64, prec uint) float64 {
	bits := float64(prec)
	return 1.7*span + bits*math.Ln2/math.Log(2+bits/(1.5*span)) + 8
}

// mostNodes bounds a panel. A longer one would be a gap that this precision cannot cross.
func (s *Sampler) mostNodes(r Request, prec uint) int {
	values, _ := s.strain(r)
	return 3 * int(nodesFor(max(s.layout(1).spans[0], 2*values, float64(prec)/4), prec))
}

func (s *Sampler) matrixBytes(prec uint) float64 {
	slices, _ := sliced.Slices(prec, s.n+1)
	copies := min(slices, 2) // a sliced product needs room of its own
	return 8 * float64(copies*slices) * float64(s.n) * float64(s.n)
}

// plan returns the cost of two runs. It is a rough fit, on one core.
func (s *Sampler) plan(r Request, prec uint) ziv.Plan {
	const flopsPerNano = 30
	slices, _ := sliced.Slices(prec, s.n+1)
	values, _ := s.strain(r)
	n, top, spans := float64(s.n), float64(s.top), s.layout(1).spans
	longest, leaf, widest := nodesFor(min(spans[0], top+6), prec), nodesFor(4, prec), nodesFor(4+2*values, prec)
	panels := top/max(2, spans[0]-3) + 1
	bytes := 8 * float64(slices) * (5*n*longest + 40*widest*widest)
	flops := panels*8*n*longest*longest + top*3e3*leaf*leaf/8
	if top+6 > spans[0] {
		bytes += s.matrixBytes(prec)
		flops += panels * 3 * n * n * longest
	}
	nanos := flops*float64(slices*(slices+1)/2)/flopsPerNano + top*6e5
	if prec != sliced.Float64 {
		eliminations := 10 + math.Log2(float64(prec)/sliced.Float64)
		products := eliminations*(top*leaf*leaf*leaf+widest*widest*widest)/3 + 4*panels*n*longest
		nanos += products * bigmath.ProductNanos(float64(prec))
	}
	return ziv.Plan{
		Prec: prec, Bytes: 2 * bytes, Nanos: 2 * nanos,
		Cause:  fmt.Sprintf("%d values of a %d×%d matrix need %d bits here", s.top, s.n, s.m, prec),
		Advice: "ask for fewer values or digits, give likelier values, or use the jacobi method",
	}
}
