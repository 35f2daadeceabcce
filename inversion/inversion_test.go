package inversion_test

import (
	"errors"
	"io/fs"
	"math"
	"math/big"
	"testing"

	"pgregory.net/rapid"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/inversion"
)

func TestMain(m *testing.M) { lawtest.RunSeeded(m) }

// problemFor inverts a polynomial CDF, evaluated exactly and rounded to prec bits.
func problemFor(cdf lawtest.Poly, u *big.Rat, prec uint) inversion.Problem {
	return inversion.Problem{
		Upper: bigmath.Int(1), U: bigmath.New(4000).SetRat(u),
		CDF: func(s *big.Float) (*big.Float, *big.Float) {
			x, _ := s.Rat(nil)
			return bigmath.New(prec).SetRat(cdf.At(x)), bigmath.New(prec).SetRat(cdf.Derivative().At(x))
		},
	}
}

func TestSolveRecoversRationalRoots(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		// A mixture of a power law and Beta(k, 2), whose density vanishes at 1.
		k, j := rapid.Int64Range(1, 20).Draw(t, "k"), rapid.IntRange(22, 40).Draw(t, "j")
		weight := rapid.Int64Range(0, 8).Draw(t, "weight")
		cdf := lawtest.Poly{
			int(k):     big.NewRat(weight*(k+1), 8),
			int(k + 1): big.NewRat(-weight*k, 8),
			j:          big.NewRat(8-weight, 8),
		}

		root := big.NewRat(rapid.Int64Range(1, 999).Draw(t, "root"), 1000)
		root.Quo(root,
			new(big.Rat).SetInt(new(big.Int).Lsh(big.NewInt(1), rapid.UintRange(0, 150).Draw(t, "nearness"))))
		if rapid.Bool().Draw(t, "near 1") {
			root.Sub(big.NewRat(1, 1), root)
		}
		bits := rapid.UintRange(10, 600).Draw(t, "bits")
		got, err := inversion.Solve(t.Context(), problemFor(cdf, cdf.At(root), 2000), bits)
		if err != nil {
			t.Fatal(err)
		}
		want := bigmath.New(2000).SetRat(root)
		rest := func(x *big.Float) *big.Float { return bigmath.New(2000).Sub(bigmath.Int(1), x) }
		right := min(bigmath.SharedBits(got, want),
			bigmath.SharedBits(rest(got), rest(want)))
		if right < float64(bits) {
			t.Errorf("%.0f of %d bits are right", right, bits)
		}
	})
}

func TestSolveReportsNoise(t *testing.T) {
	s, err := inversion.Solve(t.Context(), problemFor(lawtest.Poly{3: big.NewRat(1, 1)}, big.NewRat(1, 27), 40), 200)
	if !errors.Is(err, inversion.ErrNoisy) {
		t.Fatalf("got %v", err)
	}
	if x, _ := s.Float64(); math.Abs(x-1.0/3) > 1e-10 {
		t.Errorf("the estimate is %v", x)
	}
}

func TestSolveRefusesEndpoints(t *testing.T) {
	for _, u := range lawtest.Rats("0", "1", "-1") {
		_, err := inversion.Solve(t.Context(), problemFor(lawtest.Poly{1: big.NewRat(1, 1)}, u, 64),
			20)
		if !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("u = %v: got %v", u, err)
		}
	}
}

func TestGrid(t *testing.T) {
	points := []float64{0.2, 0.4, 0.6, 1}
	for u, want := range map[float64]float64{0: 0, 0.125: 0.1, 0.25: 0.2, 0.5: 0.5, 0.875: 0.8, 1: 1} {
		if got, err := inversion.Grid(points, []float64{1, 0, 2, 1}, u); err != nil || math.Abs(got-want) > 1e-15 {
			t.Errorf("u = %v: got %v, %v; want %v", u, got, err, want)
		}
	}
	for _, bad := range []float64{0, math.NaN(), math.Inf(1)} {
		if _, err := inversion.Grid(points, []float64{0, bad, 0, 0}, 0.5); !errors.Is(err, inversion.ErrNoMass) {
			t.Errorf("density %v: got %v", bad, err)
		}
	}
}

// A law that is all but a step has no slope to follow, so only the bracket can find it.
func TestLocateFallsBackOnBisection(t *testing.T) {
	step := func(s *big.Float) (cdf, pdf *big.Float) {
		x, _ := s.Float64()
		const root, width = 0.01, 1e-6
		if math.Abs(x-root) >= width/2 {
			return big.NewFloat(math.Max(0, math.Copysign(1, x-root))), big.NewFloat(0)
		}
		return big.NewFloat(0.5 + (x-root)/width), big.NewFloat(1 / width)
	}
	s, err := inversion.Locate(t.Context(), inversion.Problem{CDF: step, Upper: big.NewFloat(1), U: big.NewFloat(0.5)})
	if err != nil {
		t.Fatal(err)
	}
	if x, _ := s.Float64(); math.Abs(x-0.01) > 1e-12 {
		t.Errorf("got %v", x)
	}
}

// The cubic through the last two points saves a step, and costs no accuracy.
func TestSearchBendsItsSteps(t *testing.T) {
	for _, start := range []float64{-1, 0.2, 0.6, 1.5} {
		calls := 0
		search := inversion.Search{Low: -10, High: 10, Tolerance: 1e-7, Bend: true}
		search.Miss = func(x float64) (miss, slope float64, _ error) {
			calls++
			return x + math.Exp(x)/2 - 2, 1 + math.Exp(x)/2, nil
		}
		x, err := search.From(t.Context(), start)
		if miss, _, _ := search.Miss(x); err != nil || math.Abs(miss) > 1e-14 || calls > 1+5 {
			t.Errorf("from %v: it misses by %g after %d calls, %v", start, miss, calls-1, err)
		}
	}
}
