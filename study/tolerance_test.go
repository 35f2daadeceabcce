package study

import (
	"math"
	"math/big"
	"testing"

	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/jacobi"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestRequiredMIsTheLeast(t *testing.T) {
	for _, c := range []struct {
		n                 int
		error, confidence string
		isComplex         bool
	}{
		{19, "0.5", "0.99", false}, {2, "1e-6", "0.5", false}, {70, "0.05", "1e-30", true}, {8, "0.999", "0.3", false},
		{30, "0.9", "0.999999999999", true}, {1, "0.001", "0.9", true}, {4, "3", "0.9", false},
	} {
		numbers := lawtest.Rats(c.error, c.confidence)
		tolerance := Tolerance{Error: numbers[0], Complex: c.isComplex}
		confidence, _ := numbers[1].Float64()
		m := must(tolerance.RequiredM(t.Context(), c.n, numbers[1]))
		if must(tolerance.Probability(t.Context(), m, c.n)) < confidence ||
			m > c.n && must(tolerance.Probability(t.Context(), c.n, m-1)) >= confidence {
			t.Errorf("%+v: m = %d is not the least", c, m)
		}
	}
	if _, err := (Tolerance{Error: big.NewRat(1, 1e9)}).RequiredM(t.Context(), 5, big.NewRat(1, 2)); err == nil {
		t.Error("an m over the limit was not refused")
	}
}

func TestProbabilityIsThatOfTheDraws(t *testing.T) {
	sampler := must(jacobi.New(jacobi.Config{Rows: 19, Cols: 50, Seed: 1}))
	within := make([]float64, 20_000)
	sigma := make([]float64, 19)
	for draw := range within {
		must(0, sampler.Fill(t.Context(), sigma, uint64(draw)))
		within[draw] = math.Floor(2 * sigma[18])
	}
	for cols, right := range map[int]bool{50: true, 51: false} {
		probability := must(Tolerance{Error: big.NewRat(1, 2)}.Probability(t.Context(), 19, cols))
		if p := lawtest.MeanP(within, probability); p > lawtest.Level != right {
			t.Errorf("against the chance %v at 19×%d, p = %g", probability, cols, p)
		}
	}
}

func TestSmallestMIsExact(t *testing.T) {
	for _, c := range []struct {
		n         int
		isComplex bool
		tolerance string
		want      int
	}{
		// At n = 1 the mean error is 1/(1+m), or 1/(1+2m) if complex. At 2×2 it is 7/10.
		{1, false, "0.01", 99}, {1, false, "0.00999999999999999999999999", 100}, {1, false, "0.3", 3}, {1, false, "2", 1},
		{1, true, "0.01", 50}, {1, false, "1e-8", 99_999_999},
		{2, false, "0.7", 2}, {2, false, "0.69999999999999999999", 3}, {40, false, "0.999", 40},
	} {
		tolerance := Tolerance{Error: lawtest.Rats(c.tolerance)[0], Complex: c.isComplex}
		if got, err := tolerance.SmallestM(t.Context(), c.n); got != c.want || err != nil {
			t.Errorf("%+v: got %d, %v", c, got, err)
		}
	}
	least := must(Tolerance{Error: big.NewRat(3, 10)}.SmallestM(t.Context(), 10))
	for m, within := range map[int]bool{least - 1: false, least: true} {
		r := compare(t, CompareConfig{Rows: 10, Cols: m, Count: 4000, Seed: 2})
		expectNear(t, "the mean error", r.SpectralError.Mean, *r.Expected.SpectralError, 4*r.SpectralError.SD/math.Sqrt(4000))
		if (*r.Expected.SpectralError <= 0.3) != within {
			t.Errorf("the least m is %d, but the error at m = %d is %v", least, m, *r.Expected.SpectralError)
		}
	}
}

func BenchmarkLeastM(b *testing.B) {
	tolerance := Tolerance{Error: big.NewRat(5, 100)}
	b.Run("by the chance", func(b *testing.B) {
		for b.Loop() {
			must(tolerance.RequiredM(b.Context(), 5120, big.NewRat(99, 100)))
		}
	})
	b.Run("by the mean", func(b *testing.B) {
		for b.Loop() {
			must(tolerance.SmallestM(b.Context(), 5120))
		}
	})
}
