package marginal

import (
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/jacobi"
)

// fitP returns a p-value for draws following a law. It compares their own CDF with the law's at three
// of their quantiles, and bounds the chance of so large a distance as Dvoretzky, Kiefer and Wolfowitz do.
func fitP(t *testing.T, l *Law, draws []float64) float64 {
	sorted, distance := slices.Sorted(slices.Values(draws)), 0.0
	for _, share := range []float64{0.1, 0.5, 0.9} {
		s := new(big.Rat).SetFloat64(sorted[int(share*float64(len(sorted)))])
		cdf, _ := must(l.At(t.Context(), s, 4)).CDF.Float64()
		distance = max(distance, math.Abs(cdf-share))
	}
	return 2 * math.Exp(-2*float64(len(draws))*distance*distance)
}

// testDraws passes the right law, and rejects those of a wider matrix and of the other field.
func testDraws(t *testing.T, c Config, moreColumns int, draws []float64) {
	t.Helper()
	if p := fitP(t, must(New(c)), draws); p < lawtest.Level {
		t.Errorf("%+v: p = %g", c, p)
	}
	wider, otherField := c, c
	wider.Cols += moreColumns
	otherField.Complex = !c.Complex
	for _, wrong := range []Config{wider, otherField} {
		if p := fitP(t, must(New(wrong)), draws); p > lawtest.Level {
			t.Errorf("the wrong law %+v passes too: p = %g", wrong, p)
		}
	}
}

func TestJacobiDrawsFollowTheLaw(t *testing.T) {
	for moreColumns, c := range map[int]Config{
		3: {Rows: 150, Cols: 750, Index: 150}, 1: {Rows: 130, Cols: 200, Index: 80, Complex: true},
	} {
		sampler := must(jacobi.New(jacobi.Config{Rows: c.Rows, Cols: c.Cols, Complex: c.Complex, Seed: 1}))
		values, sigma := make([]float64, 1500), make([]float64, c.Rows)
		for draw := range values {
			if err := sampler.Fill(t.Context(), sigma, uint64(draw)); err != nil {
				t.Fatal(err)
			}
			values[draw] = sigma[c.Index-1]
		}
		testDraws(t, c, moreColumns, values)
	}
}

func TestDirectDrawsFollowTheLaw(t *testing.T) {
	sampler := must(ball.New(ball.Config{Rows: 110, Cols: 104, Radius: 1, Seed: 1}))
	values := make([]float64, 500)
	for draw := range values {
		values[draw] = lawtest.SingularValues(must(sampler.Sample(t.Context(), uint64(draw))))[89]
	}
	testDraws(t, Config{Rows: 104, Cols: 110, Index: 90}, 1, values)
}
