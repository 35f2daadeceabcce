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
	for draw := range within {
		within[draw] = math.Floor(2 * sampler.Smallest(uint64(draw)))
	}
	for cols, right := range map[int]bool{50: true, 51: false} {
		probability := must(Tolerance{Error: big.NewRat(1, 2)}.Probability(t.Context(), 19, cols))
		if p := lawtest.MeanP(within, probability); p > lawtest.Level != right {
			t.Errorf("against the chance %v at 19×%d, p = %g", probability, cols, p)
		}
	}
}

// The exact answer must cost less than the simulation that estimates SmallestM.
func BenchmarkLeastM(b *testing.B) {
	b.Run("exact", func(b *testing.B) {
		for b.Loop() {
			must(Tolerance{Error: big.NewRat(5, 100)}.RequiredM(b.Context(), 5120, big.NewRat(99, 100)))
		}
	})
	b.Run("simulated", func(b *testing.B) {
		for b.Loop() {
			must(SmallestM(b.Context(), 5120, 0.05, 1, 0))
		}
	})
}
