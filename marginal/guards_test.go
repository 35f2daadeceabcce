package marginal

import (
	"errors"
	"io/fs"
	"math"
	"math/big"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

func TestResultsBeyondTheLimitsAreRefused(t *testing.T) {
	for _, index := range []int{1, Any} {
		if _, err := lawOf(2, 1e9, index, false).At(t.Context(), rat("1e-100"), 5); !errors.Is(err, limits.ErrExponent) {
			t.Errorf("index %d: %v", index, err)
		}
	}
	if _, err := lawOf(3, 3, 2, false).At(t.Context(), rat("1e-50000"), 5); !errors.Is(err, limits.ErrWorkingBits) {
		t.Errorf("at a tiny point: %v", err)
	}
}

func TestADistributionAtTheEdgesOfFloat64(t *testing.T) {
	d := must(NewDistribution(Config{Rows: 2, Cols: 1e9, Index: Any, Radius: rat("1e200")}))
	got := make([]float64, 1)
	for f, want := range map[Function]float64{CDF: 0, Survival: 1, Density: 0} {
		if err := d.Evaluate(t.Context(), f, got, []float64{1e-200}); err != nil || got[0] != want {
			t.Errorf("%s: got %v, %v", f, got, err)
		}
	}
	// The ratio of this point to the radius underflows, and its logarithm does not.
	d = must(NewDistribution(Config{Rows: 1, Cols: 1, Index: 1, Radius: rat("1e200")}))
	if err := d.Evaluate(t.Context(), LogCDF, got, []float64{1e-200}); err != nil || math.Abs(got[0]/math.Ln10+400) > 1e-9 {
		t.Errorf("got %v, %v", got, err)
	}
	for want, err := range map[string]error{
		"length 1":    d.Evaluate(t.Context(), CDF, got, nil),
		"no function": d.Evaluate(t.Context(), "mode", got, got),
	} {
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if x := d.Rand(); !(x > 0 && x < 1e200) || math.Abs(d.Median()/5e199-1) > 1e-10 {
		t.Errorf("a random value is %v, and the median %v", x, d.Median())
	}
}

func TestTiesOfEveryKindAreSettled(t *testing.T) {
	ctx := t.Context()
	uniform := func(radius string) *Law { return must(New(Config{Rows: 1, Cols: 1, Index: 1, Radius: rat(radius)})) }
	for _, c := range []struct{ radius, p, want string }{
		{"1", "0.15", "0.2"}, {"1", "0.25", "0.2"}, {"0.34" + strings.Repeat("9", 30), "1", "0.3"},
	} {
		if got := bigmath.Text(must(uniform(c.radius).Quantile(ctx, rat(c.p), 1)), 1); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
	// With a radius of ρ the deviation is ρ/√12, which these put just either side of 0.25.
	for radius, want := range map[string]string{
		"0.866025403784438646763723170752": "0.2", "0.866025403784438646763723170753": "0.3",
	} {
		if got := bigmath.Text(must(uniform(radius).Moments(ctx, 1)).SD, 1); got != want {
			t.Errorf("radius %s: the deviation is %s", radius, got)
		}
	}
	s := new(big.Rat).SetFloat64(0.5 - 0x1p-54) // whose survival is a tie of float64s
	if got := must(uniform("1").Survival(ctx, s.Sub(s, rat("1e-60")))); got != 0.5+0x1p-53 {
		t.Errorf("the survival is %v", got)
	}
}

// The mean of σ₂ at 2×2 is 0.3 of the radius.
func TestAMeanIsComparedExactly(t *testing.T) {
	l := must(New(Config{Rows: 2, Cols: 2, Index: 2, Radius: rat("2")}))
	for x, want := range map[string]int{"-1": 1, "0.6": 0, "0.6" + strings.Repeat("0", 60) + "1": -1} {
		if got := must(l.CompareMean(t.Context(), rat(x))); got != want {
			t.Errorf("against %s: got %d", x, got)
		}
	}
}
