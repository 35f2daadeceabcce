package marginal

import (
	"errors"
	"io/fs"
	"math"
	"math/big"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

func TestAValuePickedAtRandomRaisesTooLowAPrecision(t *testing.T) {
	const bits = 100
	l, s := lawOf(30, 40, Any, false), oneMinus(rat("1e-40")) // where the survival cancels 130 bits
	got, want := must(l.anyVerified(t.Context(), s, bits, 64)), must(l.anyAt(t.Context(), s, 2*bits))
	if agreed := relativeAgreement(got, want); agreed < bits {
		t.Errorf("%.0f bits are right", agreed)
	}
}

func TestARootTooNearOneForThePrecisionStopsARun(t *testing.T) {
	l := lawOf(40, 41, 40, false)
	p := l.newProblem(rat("0.6"), 1, l.threshold())
	p.depth = 0
	if _, err := p.run(t.Context(), 100); !errors.Is(err, ziv.ErrImprecise) || p.depth < 100 {
		t.Errorf("got %v, and a depth of %.0f", err, p.depth)
	}
}

// With a few bits, sums cancel to exactly 0, and dividing by them would panic.
func TestTotalCancellationIsABreakdown(t *testing.T) {
	broke := 0
	for n := 2; n <= 12; n++ {
		for prec := uint(2); prec < 8; prec++ {
			for tenths := int64(1); tenths < 10; tenths++ {
				p := lawOf(n, n+n%3, n, false).newProblem(big.NewRat(tenths, 10), 1, 1)
				if _, err := p.roots(t.Context(), 30, prec); errors.Is(err, ziv.ErrImprecise) {
					broke++
				} else if err != nil {
					t.Fatal(err)
				}
			}
		}
	}
	if broke == 0 {
		t.Error("nothing broke down")
	}
}

func TestAnEigenvalueThatNeverSettlesIsABreakdown(t *testing.T) {
	p := lawOf(9, 9, 9, false).newProblem(rat("0.5"), 1, 1)
	o := must(p.newOperator(t.Context(), p.s, 128, 1))
	chi := p.eigenvalue(3)
	for k := range o.inverseOff { // so that the recurrence belongs to no symmetric matrix
		o.inverseOff[k].Neg(&o.inverseOff[k])
	}
	if err := o.refine(t.Context(), p.guide, chi, new(eigenvector)); !errors.Is(err, ziv.ErrImprecise) {
		t.Errorf("got %v", err)
	}
}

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

func TestTheDepthOfARootIsForeseen(t *testing.T) {
	points := append(lawtest.Rats("0.05", "0.5", "0.9", "0.999"), oneMinus(rat("1e-9")), oneMinus(rat("1e-40")))
	for _, size := range [][2]int{{1, 1}, {2, 2}, {3, 5}, {5, 1e9}, {24, 24}, {20, 400}} {
		n := size[0]
		for _, s := range points {
			for _, threshold := range []int{1, (n + 1) / 2, n} {
				p := lawOf(n, size[1], 1, false).newProblem(s, 1, threshold)
				for _, r := range must(p.roots(t.Context(), 10, p.precision(30))) {
					if r.j == threshold-1 && r.j < p.below && !(r.depth() < p.depth && p.depth < 1.02*r.depth()+8) {
						t.Errorf("%v at %v: root %d has the depth %.1f, not %.1f", size, s, r.j, r.depth(), p.depth)
					}
				}
			}
		}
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
