package rng

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
)

func TestGeneratorsMatchTheirReferences(t *testing.T) {
	// From numpy.random.Philox with key (1, 2) at counter (3, 4, 5, 6).
	got, want := philox(3, 4, 5, 6, 1, 2), (Stream{
		0x8fe589c1e3af7c9f, 0x38145b0ab66e2b8, 0x470dc167ada021e5, 0xc747dda6a6db44d2,
	})
	if got != want {
		t.Errorf("philox gives %x, want %x", got, want)
	}
	s := Stream{1, 2, 3, 4}
	for _, want := range []uint64{41943041, 58720359, 3588806011781223, 3591011842654386} {
		if got := s.Uint64(); got != want {
			t.Errorf("xoshiro256++ gives %d, want %d", got, want)
		}
	}
}

func TestEveryPartOfTheNameMatters(t *testing.T) {
	seen := map[Stream]bool{}
	for _, key := range []Key{NewKey(0, ""), NewKey(1, ""), NewKey(0, "a"), NewKey(0, "b")} {
		for i := range uint64(8) {
			seen[key.Stream(i&1, Purpose(i>>1&1), i>>2)] = true
		}
	}
	if len(seen) != 32 {
		t.Errorf("%d distinct streams of 32", len(seen))
	}
}

func normals(count int) []float64 {
	s, x := NewKey(1, "").Stream(0, Entries, 0), make([]float64, count)
	Normals(&s, x)
	return x
}

func TestNormalsEqualRepeatedNormal(t *testing.T) {
	s := NewKey(1, "").Stream(0, Entries, 0)
	for i, x := range normals(100_000) {
		if y := s.Normal(); x != y {
			t.Fatalf("value %d: %v and %v", i, x, y)
		}
	}
}

func TestNormalLaw(t *testing.T) {
	x := normals(8_000_000)
	if p := lawtest.UniformP(lawtest.Map(x[:2_000_000], distuv.UnitNormal.CDF)); p < lawtest.Level {
		t.Errorf("body: p = %g", p)
	}
	if p := lawtest.UniformP(lawtest.Map(x[:2_000_000], distuv.Normal{Sigma: 1.01}.CDF)); p > lawtest.Level {
		t.Errorf("a 1%% error in scale passes: p = %g", p)
	}
	if p := lawtest.MeanP(lawtest.Map(x, func(x float64) float64 { return x * x * x * x }), 3); p < lawtest.Level {
		t.Errorf("fourth moment: p = %g", p)
	}
	for _, edge := range []float64{3, layerEdge[1]} {
		far := slices.DeleteFunc(slices.Clone(x), func(x float64) bool { return math.Abs(x) < edge })
		mass := math.Erfc(edge / math.Sqrt2)
		p := lawtest.UniformP(lawtest.Map(far, func(x float64) float64 {
			return math.Erfc(math.Abs(x)/math.Sqrt2) / mass
		}))
		if want := mass * float64(len(x)); p < lawtest.Level || math.Abs(float64(len(far))-want) > 4*math.Sqrt(want) {
			t.Errorf("beyond %.2f: %d values, expected %.0f; p = %g", edge, len(far), want, p)
		}
	}
}

func TestWedgesFollowTheDensity(t *testing.T) {
	// The top layer is all wedge. Accepting too much or too little there barely moves
	// the overall law, so look at the acceptance rate itself.
	s, x := NewKey(2, "").Stream(0, Entries, 0), layerEdge[layers-1]/2
	kept := make([]float64, 100_000)
	for i := range kept {
		if s.settle(x, layers-1) == x {
			kept[i] = 1
		}
	}
	floor := density(layerEdge[layers-1])
	if p := lawtest.MeanP(kept, (density(x)-floor)/(1-floor)); p < lawtest.Level {
		t.Errorf("p = %g", p)
	}
}

func TestNormalsUse53Bits(t *testing.T) {
	const word = 1<<62 | 500
	x, _ := candidate(word)
	if y, _ := candidate(word + 2<<layerBits); x == y || math.Abs(y/x-1) > 0x1p-50 {
		t.Errorf("the low bits move %v to %v", x, y)
	}
}

func TestChiSquaredLaw(t *testing.T) {
	for _, dof := range []int{1, 2, 3, 20, 50_001} {
		for _, polar := range []bool{false, true} {
			s, x := NewKey(3, "").Stream(uint64(dof), Beta, 0), make([]float64, 100_000)
			for i := range x {
				x[i] = s.chiSquared(dof, polar)
			}
			right := distuv.ChiSquared{K: float64(dof)}
			wrong := distuv.ChiSquared{K: right.K + 0.05*right.StdDev()}
			if p := lawtest.UniformP(lawtest.Map(x, right.CDF)); p < lawtest.Level {
				t.Errorf("%d degrees, polar %v: p = %g", dof, polar, p)
			}
			if p := lawtest.UniformP(lawtest.Map(x, wrong.CDF)); p > lawtest.Level {
				t.Errorf("%d degrees pass for %.2f", dof, wrong.K)
			}
		}
	}
}

func TestRefinedVariatesRefineTheFloatOnes(t *testing.T) {
	key := NewKey(4, "")
	s, low, high := key.Stream(7, Beta, 0), key.Refined(7, 128), key.Refined(7, 400)
	for i := range 1000 {
		dof := []int{1, 2, 3, 40, 2e9}[i%5]
		x, y, z := s.RefinableChiSquared(dof), low.ChiSquared(dof), high.ChiSquared(dof)
		rounded, _ := z.Float64()
		if math.Abs(x/rounded-1) > 1e-12 || bigmath.SharedBits(y, z) < 110 || z.MinPrec() < 380 {
			t.Fatalf("variate %d: %v, %v, %v", i, x, y, z)
		}
	}
}

func TestFractionResolvesBothEnds(t *testing.T) {
	for _, first := range []uint64{0, 1, math.MaxUint64} {
		a, b := Stream{5, 6, 7, 8 << 50}, Stream{5, 6, 7, 8 << 50}
		short, long := a.fractionAfter(first, 100), b.fractionAfter(first, 1000)
		restShort, restLong := bigmath.New(2000).Sub(bigmath.Int(1), short), bigmath.New(2000).Sub(bigmath.Int(1), long)
		bits := min(bigmath.SharedBits(short, long), bigmath.SharedBits(restShort, restLong))
		if bits < 100 || long.Prec() < 1000 {
			t.Errorf("first word %x: %v bits agree", first, bits)
		}
	}
}

func BenchmarkNormals(b *testing.B) {
	s, x := NewKey(1, "").Stream(0, Entries, 0), make([]float64, 1000)
	for b.Loop() {
		Normals(&s, x)
	}
}
