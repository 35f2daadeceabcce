package jacobi

import (
	"context"
	"math"
	"math/big"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/spectrum"
)

const certifiedBits, workingBits = 150, 300

// diagonalRefiner returns a refiner whose eigenvalues are the given ones, since nothing lies beside its diagonal.
func diagonalRefiner(values []*big.Float) *refiner {
	r := &refiner{squares: bigmath.Vector(2*len(values), workingBits), prec: workingBits}
	for k, x := range values {
		r.squares[2*k].Set(x)
	}
	return r
}

// apart returns 2/3, 1/3, a value that is 2⁻ᵇⁱᵗˢ below that, and 1/7.
func apart(bits int) []*big.Float {
	values := bigmath.RoundAll([]*big.Rat{
		big.NewRat(2, 3), big.NewRat(1, 3), big.NewRat(1, 3), big.NewRat(1, 7),
	}, workingBits)
	values[2].Sub(values[2], new(big.Float).SetMantExp(big.NewFloat(1), -bits))
	return values
}

func TestEachFallbackFindsTheRightEigenvalue(t *testing.T) {
	cases := map[string]struct {
		values []*big.Float
		spoil  func(guesses []float64)
	}{
		"far apart":                  {apart(5), nil},
		"too crowded for Halley":     {apart(45), nil},
		"the same in float64":        {apart(90), nil},
		"guesses in the wrong order": {apart(5), func(g []float64) { g[0], g[3] = 0.142857142857, 0.666666666666 }},
		"a guess at the wrong root":  {apart(5), func(g []float64) { g[1], g[2], g[3] = 1.0/7, 0.1, 0.05 }},
	}
	for name, c := range cases {
		guesses := bigmath.Float64s(c.values)
		if c.spoil != nil {
			c.spoil(guesses)
		}
		b, found := &bidiagonalDraw{diagonalRefiner(c.values).squares, guesses, workingBits}, make([]*big.Float, 4)
		if err := b.certified(t.Context(), found, certifiedBits, 1); err != nil {
			t.Fatal(err)
		}
		for k, want := range c.values {
			if got := found[k]; bigmath.SharedBits(got, want) < certifiedBits-1 {
				t.Errorf("%s: eigenvalue %d is %.50g, want %.50g", name, k, got, want)
			}
		}
	}
}

func TestACertificateNeedsBothSides(t *testing.T) {
	values := apart(5)
	r := diagonalRefiner(values)
	for _, off := range []float64{-4, 0, 4} {
		x := bigmath.New(workingBits).SetFloat64(math.Ldexp(off, -certifiedBits))
		if r.certify(t.Context(), x.Add(x, values[1]), 1, certifiedBits) != (off == 0) {
			t.Errorf("off by %v units", off)
		}
	}
}

func TestCrowdedValuesAreLeftToTheCount(t *testing.T) {
	values := apart(43)
	found := make([]*big.Float, len(values))
	whole := newTridiagonal(diagonalRefiner(values).squares, 1.0/7, certifiedBits)
	whole.refine(t.Context(), found, bigmath.Float64s(values), 0, certifiedBits)
	if found[1] != nil || found[0] == nil || found[3] == nil {
		t.Errorf("it vouched for %v, and must leave only those whose distance float64 barely knows", found)
	}
}

// The fallback would hide a fault in the slices, at the price of speed alone.
func TestTheSlicesVouchForOrdinaryValuesAndAreRight(t *testing.T) {
	for _, c := range []Config{{Rows: 150, Cols: 150}, {Rows: 40, Cols: 1e6}, {Rows: 33, Cols: 99, Complex: true}} {
		for _, bits := range []uint{36, 140, 900} {
			e := newEnsemble(newSampler(t, c).Config())
			check := func(ctx context.Context, b *bidiagonalDraw, dst []*big.Float) error {
				whole := newTridiagonal(b.squares, b.guesses[e.n-1], bits)
				for first := 0; first < e.n; first += groupSize {
					whole.refine(ctx, dst[first:min(first+groupSize, e.n)], b.guesses, first, bits)
				}
				for k, x := range dst {
					if x == nil || !b.refiner(k).certify(ctx, x, k, bits) {
						t.Fatalf("%+v to %d bits: eigenvalue %d is %v", c, bits, k, x)
					}
				}
				return nil
			}
			if _, err := e.sampleBig(t.Context(), spectrum.Draw{Top: e.n}, bits+spareBits, check); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestAShiftOnAnEigenvalueIsMovedOff(t *testing.T) {
	want := []float64{0.75, 0.5, 0.25} // the points that bisection tries first
	got := make([]float64, 3)
	(&solver{squares: []float64{0.5, 0, 0.25, 0, 0.75, 0}}).find(got, 0)
	for k := range want {
		if !(math.Abs(got[k]-want[k]) < 1e-15) {
			t.Fatalf("got %v", got)
		}
	}
}
