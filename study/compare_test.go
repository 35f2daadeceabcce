package study

import (
	"math"
	"math/big"
	"reflect"
	"slices"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/published"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/zrecursion"
)

func compare(t *testing.T, c CompareConfig) *Comparison {
	t.Helper()
	c.Radius = 1
	r, err := Compare(t.Context(), c)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func expectNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.5g, want %.5g ± %.2g", what, got, want, tolerance)
	}
}

// The expected values come from rejection and Gibbs sampling, and are good to 0.005.
func TestCompareGivesTheTrueTable(t *testing.T) {
	for _, c := range []struct {
		n, m                int
		method              ball.Method
		sigmaN, ave, maxErr float64
	}{
		{4, 4, ball.ZRecursion, 0.160, 0.207, 0.553}, {4, 4, Published, 0.160, 0.207, 0.553},
		{6, 6, ball.Direct, 0.108, 0.165, 0.509},
		{19, 19, ball.Jacobi, 0.035, 0.089, 0.363}, {50, 19, ball.Jacobi, 0.491, 0.025, 0.125},
	} {
		r := compare(t, CompareConfig{Rows: c.n, Cols: c.m, Method: c.method, Count: 2000})
		expectNear(t, "mean σₙ", r.SigmaMean[len(r.SigmaMean)-1], c.sigmaN, 0.01)
		expectNear(t, "spectral error", r.SpectralError.Mean, 1-c.sigmaN, 0.01)
		expectNear(t, "ave error", r.AveError.Mean, c.ave, 0.005)
		expectNear(t, "max error", r.MaxError.Mean, c.maxErr, 0.01)
		expectNear(t, "mean σ₁", r.SigmaMean[0], r.Expected.Sigma1, 4*r.SigmaSD[0]/math.Sqrt(2000))
		expectNear(t, "‖Δ‖²", r.FrobeniusSquared.Mean, r.Expected.FrobeniusSquared,
			4*r.FrobeniusSquared.SD/math.Sqrt(2000))
	}
}

func TestCompareAtLayerSize(t *testing.T) {
	r := compare(t, CompareConfig{Rows: 5120, Cols: 25600, Count: 2})
	if r.AveError != nil {
		t.Error("entry errors were computed")
	}
	expectNear(t, "relative Frobenius error", r.RelativeFrobeniusError.Mean, 0.138, 0.001)
	expectNear(t, "its limit", r.Expected.RelativeFrobeniusErrorLimit, r.RelativeFrobeniusError.Mean, 1e-4)
	for k, want := range LimitingSpectrum(5120, 25600, 5120) {
		expectNear(t, "a singular value", r.SigmaMean[k], want, 0.002)
	}
}

func TestCompareIgnoresWorkers(t *testing.T) {
	one, two := CompareConfig{Rows: 7, Cols: 9, Workers: 1}, CompareConfig{Rows: 7, Cols: 9, Workers: 2}
	if !reflect.DeepEqual(compare(t, one), compare(t, two)) {
		t.Error("the results differ")
	}
}

func TestExactMeansAreGivenWhereTheyAreCheap(t *testing.T) {
	r := must(Compare(t.Context(), CompareConfig{Rows: 2, Cols: 2, Radius: 10, Count: 3}))
	if !slices.Equal(r.SigmaMeanExact, []float64{8, 3}) || *r.Expected.SpectralError != 7 {
		t.Errorf("the exact means are %v, and that of the error %v", r.SigmaMeanExact, *r.Expected.SpectralError)
	}
	if got := *compare(t, CompareConfig{Rows: 1, Cols: 1e9 - 1, Count: 3}).Expected.SpectralError; got != 1e-9 {
		t.Errorf("a tiny error has the mean %v", got)
	}
	if r := compare(t, CompareConfig{Rows: 100, Cols: 300, Count: 1}); r.SigmaMeanExact != nil || r.Expected.SpectralError == nil {
		t.Errorf("at 100×300 only the smallest value's mean is cheap, but got %v and %v", r.SigmaMeanExact, r.Expected)
	}
}

func TestPublishedGivesTable2(t *testing.T) {
	const count = 150
	for _, row := range published.Tables()[4:6] {
		r := compare(t, CompareConfig{Rows: row.N, Cols: row.M, Method: Published, Count: count, Seed: 1})
		reach := 4 * math.Sqrt(1.0/count+1.0/1000)
		expectNear(t, "ave error", r.AveError.Mean, row.AveError.Mean, reach*row.AveError.SD)
		expectNear(t, "max error", r.MaxError.Mean, row.MaxError.Mean, reach*row.MaxError.SD)
	}
}

func TestValuesAreThoseThatWereComputed(t *testing.T) {
	for _, gap := range []bool{false, true} {
		s := must(zrecursion.New(zrecursion.Config{Rows: 9, Cols: 9, Seed: 1, Gap: gap}))
		var values []Value
		config := PrecisionConfig{Bits: []int{53, 100}, Count: 4, Values: func(v Value) { values = append(values, v) }}
		must(Precision(t.Context(), s.Sampler, config))
		if len(values) != 4*2*9 {
			t.Fatalf("got %d values", len(values))
		}
		for row := range slices.Chunk(values, 9) {
			r := zrecursion.Request{Draw: row[0].Draw}
			computed, truth := must(s.SampleAt(t.Context(), r, row[0].Bits)), must(s.Sample(t.Context(), r, 80))
			for i, v := range row {
				want, _ := computed[i].Rat(nil)
				wantError := new(big.Float).SetPrec(300).Sub(computed[i], truth[i])
				if lawtest.Rats(v.Computed)[0].Cmp(want) != 0 || v.Error != bigmath.Text(wantError, 17) ||
					v.True[:40] != bigmath.Text(truth[i], 80)[:40] || v.Index != i+1 {
					t.Errorf("got %+v, want %v with the error %.17g", v, computed[i], wantError)
				}
			}
		}
	}
}

func TestThePrintedAlgorithmIsMeasuredAgainstItself(t *testing.T) {
	s := must(published.New(published.Config{Rows: 6, Cols: 6, Seed: 1}))
	rows := must(Precision(t.Context(), s, PrecisionConfig{Bits: []int{53, 128}, Count: 1}))
	if rows[0].BitsLost < 30 || rows[0].BitsLostByValue[0] > 2 || rows[1].BitsLost != 0 || rows[1].CorrectDigits != 15 {
		t.Errorf("got %+v with %v, and %+v", rows[0], rows[0].BitsLostByValue, rows[1])
	}
}

func TestPrecision(t *testing.T) {
	s, err := zrecursion.New(zrecursion.Config{Rows: 19, Cols: 19})
	if err != nil {
		t.Fatal(err)
	}
	rows, err := Precision(t.Context(), s.Sampler, PrecisionConfig{Bits: []int{53, 256, 512}, Count: 1})
	if err != nil {
		t.Fatal(err)
	}
	if rows[0].CorrectDigits != 0 || rows[1].CorrectDigits < 25 {
		t.Errorf("%+v", rows)
	}
	// Once past the loss, every further bit is a correct bit.
	expectNear(t, "digits from 256 more bits", float64(rows[2].CorrectDigits-rows[1].CorrectDigits), 77, 4)
}

func TestSeveralDrawsSumUpTheSingleOnes(t *testing.T) {
	const count, first = 6, 3
	s, err := zrecursion.New(zrecursion.Config{Rows: 5, Cols: 5, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	draw := func(i int) zrecursion.Request { return zrecursion.Request{Draw: uint64(first + i)} }
	var worst, third, digits []int
	for i := range count {
		rows, err := Precision(t.Context(), s.Sampler,
			PrecisionConfig{Bits: []int{53}, Count: 1, Request: func(int) zrecursion.Request { return draw(i) }})
		if err != nil || slices.Max(rows[0].BitsLostByValue) != rows[0].BitsLost {
			t.Fatal(rows, err)
		}
		worst, third = append(worst, rows[0].BitsLost), append(third, rows[0].BitsLostByValue[2])
		digits = append(digits, rows[0].CorrectDigits)
	}
	slices.Sort(worst)
	slices.Sort(third)
	rows, err := Precision(t.Context(), s.Sampler, PrecisionConfig{Bits: []int{53}, Count: count, Request: draw})
	if err != nil {
		t.Fatal(err)
	}
	r := rows[0]
	got := []int{r.BitsLostMin, r.BitsLost, r.BitsLostMax, r.BitsLostByValue[2], r.CorrectDigits}
	want := []int{worst[0], worst[count/2], worst[count-1], third[count/2], slices.Min(digits)}
	if !slices.Equal(got, want) || worst[0] == worst[count-1] {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestThePublishedMethodLosesBitsInFloat64(t *testing.T) {
	rows := must(Losses(t.Context(), LossConfig{Sizes: [][2]int{{6, 6}}, Method: Published, Seed: 1}))
	if rows[0].Bits != 53 || rows[0].BitsLost < 10 {
		t.Errorf("got %+v", rows[0])
	}
}

func TestARightPublishedValueHasNoError(t *testing.T) {
	s := must(published.New(published.Config{Rows: 4, Cols: 4, Seed: 1}))
	var values []Value
	keep := func(v Value) { values = append(values, v) }
	must(Precision(t.Context(), s, PrecisionConfig{Bits: []int{256}, Count: 1, Values: keep}))
	if len(values) != 4 || slices.ContainsFunc(values, func(v Value) bool { return v.True != v.Computed || v.Error != "0" }) {
		t.Errorf("got %+v", values)
	}
}
