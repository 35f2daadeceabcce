package uniformity

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ballsample/ballsample/internal/num/dense"
)

func TestTablesGiveTheScores(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, law := range [][2]float64{{0.5, 2.5}, {2, 2}, {16, 1}, {32, 500}, {5e5, 2}} {
		table := (&surveyed{count: tableDraws}).newScoreTable(law[0], law[1])
		for k := range 20000 {
			x := math.Abs(float64(k%2) - math.Exp2(-30*r.Float64()))
			if k < 5 {
				x = []float64{0, 0.5, 1, -0.1, 1.1}[k]
			}
			// Past 6, the probability's own rounding shows.
			got, want := table.score(x), betaScore(law[0], law[1], x)
			if !(math.Abs(got-want) < 1e-6 || math.Abs(want) > 6 && math.Abs(got-want) < 0.05) {
				t.Fatalf("Beta%v at %v: got %v, want %v", law, x, got, want)
			}
		}
	}
}

func TestTopBelowAgreesWithQR(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for n := 1; n < 9; n++ {
		diagonal, offDiagonal := make([]float64, n), make([]float64, n)
		for i := range n {
			diagonal[i], offDiagonal[i] = r.Float64(), r.Float64()
		}
		want := slices.Clone(diagonal)
		err := dense.TridiagonalEigenvalues(want, slices.Clone(offDiagonal))
		got, ok := topBelow(want[n-1]+0.05, diagonal, offDiagonal)
		if err != nil || !ok || math.Abs(got-want[n-1]) > 1e-14 {
			t.Errorf("n = %d: got %v, want %v", n, got, want[n-1])
		}
	}
}
