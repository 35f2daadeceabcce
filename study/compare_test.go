package study

import (
	"math"
	"reflect"
	"slices"
	"testing"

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
	expectNear(t, "its limit", r.Expected.RelativeFrobeniusError, r.RelativeFrobeniusError.Mean, 1e-4)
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

func TestSmallestM(t *testing.T) {
	for _, c := range []struct {
		n         int
		tolerance float64
		want      int
	}{{1, 0.01, 99}, {1, 0.3, 3}, {1, 2, 1}, {40, 0.999, 40}} {
		if got, err := SmallestM(t.Context(), c.n, c.tolerance, 0, 0); got.M != c.want || err != nil {
			t.Errorf("%+v: got %+v, %v", c, got, err)
		}
	}
	got, err := SmallestM(t.Context(), 10, 0.3, 1, 0)
	if err != nil {
		t.Fatal(err)
	}
	for m, within := range map[int]bool{got.M - 2: false, got.M + 1: true} {
		e := compare(t,
			CompareConfig{Rows: 10, Cols: m, Count: 10000, Seed: 2}).SpectralError.Mean
		if (e <= 0.3) != within {
			t.Errorf("the threshold is %+v, but the error at m = %d is %v", got, m, e)
		}
	}
}

func TestPrecision(t *testing.T) {
	s, err := zrecursion.New(zrecursion.Config{Rows: 19, Cols: 19})
	if err != nil {
		t.Fatal(err)
	}
	rows, err := Precision(t.Context(), s.Sampler, 1, func(int) zrecursion.Request { return zrecursion.Request{} }, []int{53, 256, 512})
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
		rows, err := Precision(t.Context(), s.Sampler, 1, func(int) zrecursion.Request { return draw(i) }, []int{53})
		if err != nil || slices.Max(rows[0].BitsLostByValue) != rows[0].BitsLost {
			t.Fatal(rows, err)
		}
		worst, third = append(worst, rows[0].BitsLost), append(third, rows[0].BitsLostByValue[2])
		digits = append(digits, rows[0].CorrectDigits)
	}
	slices.Sort(worst)
	slices.Sort(third)
	rows, err := Precision(t.Context(), s.Sampler, count, draw, []int{53})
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
