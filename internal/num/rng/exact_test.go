package rng

import (
	"math"
	"math/big"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
)

func unscaled(x *big.Int, bits int) float64 {
	value, _ := new(big.Float).SetMantExp(new(big.Float).SetInt(x), -bits).Float64()
	return value
}

// next returns variate i of a sequence in which every 50th is a χ.
func next(e *Exact, i int, bits uint) *big.Int {
	x := new(big.Int)
	if i%50 == 0 {
		e.Chi(x, 2+i%7*i%5000, bits)
	} else {
		e.Normal(x, bits)
	}
	return x
}

func TestExactVariatesBeginWithTheFloat64Ones(t *testing.T) {
	key, inTail := NewKey(1, "a"), 0
	s, e := key.Stream(2, Wishart, 3), key.Exact(2, Wishart, 3)
	for i := range 200_000 {
		var want float64
		if i%50 == 0 {
			want = math.Sqrt(s.ChiSquared(2 + i%7*i%5000))
		} else if want = s.Normal(); math.Abs(want) > layerEdge[1] {
			inTail++
		}
		if got := unscaled(next(e, i, 80), 80); math.Abs(got-want) > 2e-15*(1+math.Abs(want)) {
			t.Fatalf("variate %d is %v, and %v in float64", i, got, want)
		}
	}
	if inTail == 0 {
		t.Error("no variate came from the tail")
	}
}

func TestMoreBitsRefineTheSameVariates(t *testing.T) {
	const fineBits = 700
	for _, bits := range []uint{20, 50, 114, 115, 300} {
		coarse, fine := NewKey(1, "").Exact(0, Entries, 0), NewKey(1, "").Exact(0, Entries, 0)
		coarse.table, fine.table = coarseZiggurat(), coarseZiggurat() // which often reaches its tail
		for i := range 300 {
			x, y := next(coarse, i, bits), next(fine, i, fineBits)
			if miss := unscaled(y.Sub(y, x.Lsh(x, fineBits-bits)), int(fineBits-bits)); math.Abs(miss) > ExactError {
				t.Fatalf("variate %d at %d bits is off by %g units", i, bits, miss)
			}
		}
	}
}

// Far down, the digits of a variate with a smooth density are uniform.
func TestVariatesHaveAllTheirDigits(t *testing.T) {
	const bits = 256
	digitsFrom := func(position uint) func(*big.Int) float64 {
		return func(x *big.Int) float64 {
			return unscaled(new(big.Int).Mod(x, new(big.Int).Lsh(big.NewInt(1), bits-position)), int(bits-position))
		}
	}
	e := NewKey(1, "").Exact(0, Entries, 0)
	var normals, chis, stopped []*big.Int
	for range 2000 {
		normals, chis = append(normals, next(e, 1, bits)), append(chis, next(e, 0, bits))
		short := new(big.Float).SetPrec(53).SetInt(next(e, 1, bits))
		whole, _ := short.Int(nil)
		stopped = append(stopped, whole)
	}
	for _, position := range []uint{50, 56, 110, 200} {
		p := func(x []*big.Int) float64 { return lawtest.UniformP(lawtest.Map(x, digitsFrom(position))) }
		if min(p(normals), p(chis)) < lawtest.Level {
			t.Errorf("after bit %d: p = %g for normals and %g for χ", position, p(normals), p(chis))
		}
		if p(stopped) > lawtest.Level {
			t.Errorf("after bit %d, normals that stop at 53 bits pass", position)
		}
	}
}

// coarseZiggurat has four layers, whose areas are 0.43 and 0.35 for the base, and 0.57, 0.47 and 0.06.
func coarseZiggurat() *ziggurat {
	edges := []float64{2.4, 1.85, 1.2, 0.5, 0}
	return &ziggurat{edges: edges, heights: lawtest.Map(edges, density), mostArea: 0.6, doubt: standardZiggurat.doubt}
}

func TestTheCoinCorrectsUnequalLayers(t *testing.T) {
	law := func(draw func(e *Exact) normal) (body, tail float64) {
		e := NewKey(1, "").Exact(0, Entries, 0)
		e.table = coarseZiggurat()
		u, inTail := make([]float64, 12_000), make([]float64, 12_000)
		for i := range u {
			x := draw(e)
			if u[i] = distuv.UnitNormal.CDF(x.rounded); x.inTail {
				inTail[i] = 1
			}
		}
		return lawtest.UniformP(u), lawtest.MeanP(inTail, 2*distuv.UnitNormal.CDF(-e.table.edges[1]))
	}
	if body, tail := law((*Exact).normal); min(body, tail) < lawtest.Level {
		t.Errorf("with the coin: p = %g, and %g for the share of the tail", body, tail)
	}
	if body, _ := law(func(e *Exact) normal { return e.underDensity(&e.words) }); body > lawtest.Level {
		t.Errorf("without the coin: p = %g", body)
	}
}

func TestExactComparisonsAgreeWithTheirEstimates(t *testing.T) {
	quick, exact := NewKey(2, "").Exact(0, Entries, 0), NewKey(2, "").Exact(0, Entries, 0)
	quick.table, exact.table = coarseZiggurat(), coarseZiggurat()
	exact.table.doubt = math.Inf(1)
	for i := range 300 {
		i *= 25 // so that every other one is a χ
		if x, y := next(quick, i, 100), next(exact, i, 100); x.Cmp(y) != 0 {
			t.Fatalf("variate %d: %v and %v", i, x, y)
		}
	}
}

func TestACloseComparisonRaisesThePrecision(t *testing.T) {
	noisy := func(prec uint) *big.Float { // 2⁻⁴⁰⁰, less an error of 2^(8−prec)
		return new(big.Float).Sub(bigmath.Exp2(-400), bigmath.Exp2(8-float64(prec)))
	}
	if !standardZiggurat.positive(-1e-12, noisy) {
		t.Error("it trusted a sign that was noise")
	}
}

func TestEveryLayerIsJustBelowTheMostArea(t *testing.T) {
	z := standardZiggurat
	for layer := range uint64(layers + 1) {
		x := normal{inTail: layer == layers, uniform: uniform{word: layer}}
		area := z.area(x, 100)
		chance, _ := area.Quo(area, big.NewFloat(z.mostArea)).Float64()
		if chance >= 1 || chance < 1-0x1p-41 || math.Abs(z.roundedArea(x)/z.mostArea-chance) > z.doubt/100 {
			t.Errorf("layer %d is kept with the chance %v, estimated as %v", layer, chance, z.roundedArea(x)/z.mostArea)
		}
	}
}

func TestMillsRatio(t *testing.T) {
	want, _ := bigmath.New(200).SetString("0.2366523829135606706239859364358435477228059571994490413") // from mpmath
	if bits := bigmath.SharedBits(millsRatio(big.NewFloat(4), 150), want); bits < 145 {
		t.Errorf("only %.0f bits are right", bits)
	}
}

func BenchmarkExactNormal(b *testing.B) {
	e, x := NewKey(1, "").Exact(0, Entries, 0), new(big.Int)
	for b.Loop() {
		e.Normal(x, 240)
	}
}
