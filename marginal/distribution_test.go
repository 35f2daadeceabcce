package marginal

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
)

var _ interface {
	distuv.RandLogProber
	distuv.Quantiler
} = (*Distribution)(nil)

func distributionOf(l *Law) *Distribution {
	return must(NewDistribution(Config{Rows: l.ball.N, Cols: l.ball.M, Index: l.index, Complex: l.ball.Complex}))
}

func valueOf(t *testing.T, d *Distribution, f Function, x float64) float64 {
	t.Helper()
	xs := []float64{x}
	if err := d.Evaluate(t.Context(), f, xs, xs); err != nil {
		t.Fatalf("%s(%v): %v", f, x, err)
	}
	return xs[0]
}

func near(got, want, tolerance float64) bool {
	return got == want || math.Abs(got-want) <= tolerance*math.Abs(want)+1e-320
}

// checkPoint compares all six functions of s with exact values.
func checkPoint(t *testing.T, d *Distribution, s float64, exact Point) {
	t.Helper()
	others := []*big.Float{exact.Survival, exact.CDF, nil}
	for i, f := range []Function{CDF, Survival, Density} {
		want, _ := exact.values()[i].Float64()
		wantLog := logOf(exact.values()[i])
		allowed := 1e-10 * max(1, math.Abs(wantLog))
		if f != Density && want > 0.5 {
			other, _ := others[i].Float64()
			wantLog, allowed = math.Log1p(-other), 1e-10*other+1e-320
		}
		if got := valueOf(t, d, f, s); !near(got, want, 1e-10) {
			t.Errorf("%s(%v) = %v, want %v", f, s, got, want)
		}
		if got := valueOf(t, d, "log"+f, s); got != wantLog && !(math.Abs(got-wantLog) <= allowed) {
			t.Errorf("log%s(%v) = %v, want %v", f, s, got, wantLog)
		}
	}
}

func TestDistributionEqualsExactRationals(t *testing.T) {
	eachSmallLaw(t, func(t *testing.T, l *Law, cdf lawtest.Poly) {
		d, density := distributionOf(l), cdf.Derivative()
		float := func(x *big.Rat) *big.Float { return bigmath.New(64).SetRat(x) }
		for _, s := range []float64{0, 1e-9, 0.07, 1.0 / 3, 0.8, 0.999, 1 - 1e-12, 1 - 0x1p-53, 1} {
			exact := new(big.Rat).SetFloat64(s)
			checkPoint(t, d, s, Point{float(cdf.At(exact)), float(oneMinus(cdf.At(exact))), float(density.At(exact))})
		}
		mean, variance := rationalMoments(cdf)
		wantMean, _ := mean.Float64()
		wantVariance, _ := variance.Float64()
		if !near(d.Mean(), wantMean, 1e-10) || !near(d.Variance(), wantVariance, 1e-10) {
			t.Errorf("moments %v and %v, want %v and %v", d.Mean(), d.Variance(), wantMean, wantVariance)
		}
	})
}

func TestDistributionInBothTails(t *testing.T) {
	laws := []*Law{
		lawOf(2, 2, -1, false), lawOf(19, 50, -1, false), lawOf(12, 12, 5, true), lawOf(5, 1e9, -1, false),
		lawOf(300, 1500, 1, false), lawOf(300, 300, Any, false), lawOf(200, 1000, Any, true), lawOf(5, 1e9, Any, false),
	}
	if *slow {
		laws = append(laws, lawOf(100, 100, -1, false), lawOf(100, 500, 50, false), lawOf(5120, 25600, Any, false))
	}
	for _, l := range laws {
		t.Run(fmt.Sprintf("%d×%d/σ%d", l.ball.N, l.ball.M, l.index), func(t *testing.T) {
			t.Parallel()
			d := distributionOf(l)
			for _, p := range []float64{0.5, 0.1, 1e-3, 1e-9, 1e-30, 1e-100, 1e-300} {
				for tail, inverse := range map[Function]Function{CDF: Quantile, Survival: InverseSurvival} {
					s := valueOf(t, d, inverse, p)
					checkPoint(t, d, s, must(l.At(t.Context(), new(big.Rat).SetFloat64(s), 17)))
					below, above := valueOf(t, d, tail, s*(1-1e-12)), valueOf(t, d, tail, s*(1+1e-12))
					if p < min(below, above) || p > max(below, above) {
						t.Errorf("%s(%v) = %v, around which %s goes from %v to %v", inverse, p, s, tail, below, above)
					}
				}
			}
			for _, s := range []float64{0.99, 0.3, 1e-200} {
				if l.ball.M < 1e9 || s > 0.9 { // the others are beyond a big.Float
					checkPoint(t, d, s, must(l.At(t.Context(), new(big.Rat).SetFloat64(s), 17)))
				}
			}
		})
	}
}

func TestAnyIsTheMeanOfAllLaws(t *testing.T) {
	const n, m, digits = 21, 34, 40
	for _, isComplex := range []bool{false, true} {
		for _, s := range lawtest.Rats("0.05", "0.5", "0.9999") {
			sum := bigmath.Vector(3, 256)
			for index := 1; index <= n; index++ {
				for i, value := range must(lawOf(n, m, index, isComplex).At(t.Context(), s, digits+10)).values() {
					sum[i].Add(&sum[i], bigmath.New(256).Quo(value, bigmath.Int(n)))
				}
			}
			got := texts(must(lawOf(n, m, Any, isComplex).At(t.Context(), s, digits)), digits)
			if want := texts(Point{&sum[0], &sum[1], &sum[2]}, digits); got != want {
				t.Errorf("at %v: got %v, want %v", s, got, want)
			}
		}
	}
}

// E σ² of a value picked at random is E‖Δ‖²/n = m/(n+m+1), or m/(n+m) if complex.
func TestAnyHasTheKnownSecondMoment(t *testing.T) {
	for isComplex, want := range map[bool]float64{false: 250.0 / 351, true: 250.0 / 350} {
		l := lawOf(100, 250, Any, isComplex)
		d, moments := distributionOf(l), must(l.Moments(t.Context(), 15))
		mean, _ := moments.Mean.Float64()
		sd, _ := moments.SD.Float64()
		if !near(mean*mean+sd*sd, want, 1e-14) || !near(d.Mean(), mean, 1e-10) || !near(d.StdDev(), sd, 1e-10) {
			t.Errorf("%v ± %v, and in floats %v ± %v; want E σ² = %v", mean, sd, d.Mean(), d.StdDev(), want)
		}
	}
}

// The first takes the trapezoidal rule, and the second Fejér's.
func TestBothRulesGiveTheSameMoments(t *testing.T) {
	l := lawOf(40, 200, 30, false)
	in := newIntegral(band{l}, 60)
	first := must(in.run(t.Context()))[0]
	if in.bend == nil {
		t.Fatal("this law should be flat at both ends")
	}
	in.bend = nil
	second := must(in.converge(t.Context()))[0]
	if bits := min(bigmath.SharedBits(first.Mean, second.Mean), bigmath.SharedBits(first.SD, second.SD)); bits < 60 {
		t.Errorf("they share %v bits", bits)
	}
}

func TestValuesDoNotDependOnWhatWasAskedBefore(t *testing.T) {
	xs := []float64{0.2, 0.45, 0.5, 0.55, 0.7}
	together := slices.Clone(xs)
	if err := distributionOf(lawOf(9, 20, -1, false)).Evaluate(t.Context(), CDF, together, together); err != nil {
		t.Fatal(err)
	}
	d := must(NewDistribution(Config{Rows: 20, Cols: 9, Index: 9, Radius: big.NewRat(4, 1), Workers: 1}))
	for i, x := range slices.Backward(xs) {
		if got := d.CDF(4 * x); !near(got, together[i], 1e-14) {
			t.Errorf("at %v: %v and %v", x, got, together[i])
		}
	}
}

func TestRandFollowsTheLaw(t *testing.T) {
	d := distributionOf(lawOf(3, 4, 2, false))
	d.Src = rand.NewPCG(1, 2)
	const count = 20000
	values := make([]float64, count)
	for i := range values {
		values[i] = d.Rand()
	}
	slices.Sort(values)
	distance := func(cdf lawtest.Poly, scale float64) (most float64) {
		for i := 0; i < count; i += 50 {
			p, _ := cdf.At(new(big.Rat).SetFloat64(scale * values[i])).Float64()
			most = max(most, math.Abs(p-float64(i)/count)*math.Sqrt(count))
		}
		return most
	}
	cdf := integratedCDF(3, 4, 2, 1)
	if right, wrong := distance(cdf, 1), distance(cdf, 0.98); right > 1.6 || wrong < 3 {
		t.Errorf("Kolmogorov's distance is %v, and %v for values 2%% too small", right, wrong)
	}
}

func TestDistributionOutsideItsSupport(t *testing.T) {
	d, inf, nan := distributionOf(lawOf(3, 5, 2, false)), math.Inf(1), math.NaN()
	for f, want := range map[Function][]float64{
		CDF: {0, 0, 1, 1, nan}, Survival: {1, 1, 0, 0, nan}, Density: {0, 0, 0, 0, nan},
		LogCDF: {-inf, -inf, 0, 0, nan}, LogDensity: {-inf, -inf, -inf, -inf, nan}, Quantile: {nan, nan, nan, nan, nan},
	} {
		for i, x := range []float64{-inf, -1, 2, inf, nan} {
			if got := valueOf(t, d, f, x); got != want[i] && !(math.IsNaN(got) && math.IsNaN(want[i])) {
				t.Errorf("%s(%v) = %v, want %v", f, x, got, want[i])
			}
		}
	}
	if d.Quantile(0) != 0 || d.Quantile(1) != 1 || d.Err() != nil {
		t.Errorf("the ends are %v and %v; error %v", d.Quantile(0), d.Quantile(1), d.Err())
	}
}

func TestDistributionKeepsItsFailure(t *testing.T) {
	d := distributionOf(lawOf(5, 1e9, -1, false))
	if d.CDF(0.01) != 0 || d.Survival(0.01) != 1 || d.Prob(0.01) != 0 || d.Err() != nil {
		t.Errorf("a tail that underflows is not 0: %v", d.Err())
	}
	if got := d.LogProb(0.01); !math.IsNaN(got) || d.Err() == nil {
		t.Errorf("a logarithm beyond reach is %v, with the error %v", got, d.Err())
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	d = distributionOf(lawOf(5, 8, 2, false))
	if _, _, err := d.MeanStdDev(ctx); !errors.Is(err, context.Canceled) || math.IsNaN(d.Mean()) {
		t.Errorf("cancelling gave %v, and then the mean is %v", err, d.Mean())
	}
}

// The exponents of the terms differ by 10⁸ here, so that an exact sum would take gigabytes.
func TestFarTailsTakeLittleMemory(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, index := range []int{1, -1, Any} {
		must(lawOf(5, 1e9, index, false).At(t.Context(), rat(map[bool]string{true: "0.95", false: "0.7"}[index == 1]), 30))
	}
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 10<<20 {
		t.Errorf("allocated %d MB", allocated>>20)
	}
}
