package published

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/big"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/spectrum"
	"github.com/ballsample/ballsample/zrecursion"
)

var leading = lawtest.Rats("9/10", "4/5", "2/3", "1/2", "2/5", "1/4")

func densities(t *testing.T, n, m int, divide bool) []lawtest.Poly {
	t.Helper()
	s := size{n, m}
	result, err := recursionDensities(n, m, [2][][]*big.Rat{exactInverse(s.q(0)), exactInverse(s.q(1))},
		leading, divide)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestPrintedRecursionIsWrongFromSigma6(t *testing.T) {
	for _, s := range []size{{6, 6}, {6, 9}, {7, 7}} {
		for k, printed := range densities(t, s.n, s.m, false) {
			i, truth := k+2, lawtest.IntegratedCDF(s.n, s.m, leading[:k+1]).Derivative()
			low, high := printed.Exponents()
			trueLow, trueHigh := truth.Exponents()
			t.Logf("%d×%d, σ%d: printed exponents %d to %d, true %d to %d", s.n, s.m, i, low, high, trueLow, trueHigh)
			if right := proportional(printed, truth); right != (i <= 5) {
				t.Errorf("%d×%d, σ%d: equal to direct integration is %v", s.n, s.m, i, right)
			}
			got := [4]int{low, high, trueLow, trueHigh}
			if s == (size{6, 6}) && i == 6 && got != [4]int{42, 68, 0, 10} {
				t.Errorf("exponents %v", got)
			}
		}
	}
}

func TestDividedRecursionEqualsDirectIntegration(t *testing.T) {
	for _, s := range []size{{6, 6}, {6, 9}, {7, 7}, {7, 10}} {
		for k, density := range densities(t, s.n, s.m, true) {
			if !proportional(density, lawtest.IntegratedCDF(s.n, s.m, leading[:k+1]).Derivative()) {
				t.Errorf("%d×%d, σ%d: the densities differ", s.n, s.m, k+2)
			}
		}
	}
}

// means returns each value's mean over the draws that do not underflow.
func means(t *testing.T, c Config, count int) (mean []float64, failed int) {
	t.Helper()
	s, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	columns, sigma := make([][]float64, c.Rank()), make([]float64, c.Rank())
	for draw := range uint64(count) {
		if err := s.Fill(t.Context(), sigma, draw); errors.Is(err, ErrUnderflow) {
			failed++
			continue
		} else if err != nil {
			t.Fatal(err)
		}
		for i, x := range sigma {
			columns[i] = append(columns[i], x)
		}
	}
	return lawtest.Map(columns, func(x []float64) float64 { return stat.Mean(x, nil) }), failed
}

var slow = flag.Bool("slow", false, "try every row of the paper's Table 1")

func TestTable1IsReproduced(t *testing.T) {
	rows := Tables()
	if !*slow {
		rows = append(rows[3:7], rows[18])
	}
	for _, row := range rows {
		t.Run(fmt.Sprintf("%dx%d", row.N, row.M), func(t *testing.T) {
			t.Parallel()
			count := min(400, 30_000/(row.N*row.N*row.N)) // down to 4, since a large draw is slow and varies little
			if *slow {
				count *= 3
			}
			got, failed := means(t, Config{Rows: row.N, Cols: row.M, Seed: 1}, count)
			for i, want := range row.SigmaMean {
				// The printed means are of 1000 draws. Allow four standard errors, and the rounding of the table.
				const rounding = 0.0005
				reach := 4*(row.SigmaSD[i]+rounding)*math.Sqrt(1/float64(count)+1.0/1000) + rounding
				if row.M > row.N { // where the printed means vary so little that the order of rounding shows
					reach += 0.003
				}
				if math.Abs(got[i]-want) > reach || failed > 0 {
					t.Errorf("mean σ%d is %.3f, printed %.3f; %d draws failed", i+1, got[i], want, failed)
				}
			}
		})
	}
}

func TestPrecisionRepairsSigma5ButNotSigma6(t *testing.T) {
	uniforms := lawtest.Rats("0.5", "0.3", "0.7", "0.5", "0.4", "0.5")
	exact, err := zrecursion.New(zrecursion.Config{Rows: 6, Cols: 6})
	if err != nil {
		t.Fatal(err)
	}
	want, err := exact.Sample(t.Context(), zrecursion.Request{Uniforms: uniforms}, 10)
	if err != nil {
		t.Fatal(err)
	}
	for _, prec := range []int{256, 1024} {
		s, err := New(Config{Rows: 6, Cols: 6})
		if err != nil {
			t.Fatal(err)
		}
		got := make([]float64, 6)
		if err := s.Floats(t.Context(), got, spectrum.Request{Uniforms: uniforms}, spectrum.Accuracy{Prec: prec}); err != nil {
			t.Fatal(err)
		}
		for i := range got {
			truth, _ := want[i].Float64()
			if gap := math.Abs(got[i] - truth); (i < 5 && gap > 0.003) || (i == 5 && gap < 0.15) {
				t.Errorf("%d bits: σ%d is %.4f, and the uniform law gives %.4f", prec, i+1, got[i], truth)
			}
		}
	}
}

func TestReportsUnderflow(t *testing.T) {
	s, err := New(Config{Rows: 10, Cols: 10})
	if err != nil {
		t.Fatal(err)
	}
	tiny := spectrum.Request{Uniforms: slices.Repeat(lawtest.Rats("1e-200"), 10)}
	err = s.Floats(t.Context(), make([]float64, 10), tiny, spectrum.Accuracy{})
	if !errors.Is(err, ErrUnderflow) {
		t.Errorf("got %v", err)
	}
}

func TestExponentsMatchTable2(t *testing.T) {
	for s, want := range map[size]Exponents{
		{2, 2}: {0, 0, -2, 0}, {3, 3}: {4, 0, -6, 4}, {6, 6}: {37.5, 0, -150, 160}, {13, 13}: {53.625, 0, -1716, 8448},
		{19, 19}: {22.711, 0, -5814, 156672}, {19, 1000}: {18.879, 981, -5814, 156672},
	} {
		got := TableExponents(s.n, s.m)
		got.E3 = math.Round(got.E3*1000) / 1000
		if got != want {
			t.Errorf("%v: got %v, want %v", s, got, want)
		}
	}
}
