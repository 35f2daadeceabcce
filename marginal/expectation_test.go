package marginal

import (
	"errors"
	"io/fs"
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mathext"

	"github.com/ballsample/ballsample/internal/num/lawtest"
)

func over(low, high float64, f func(s float64) float64) Expectation {
	return Expectation{Low: low, High: high, Func: func(dst, points []float64) error {
		for i, s := range points {
			dst[i] = f(s)
		}
		return nil
	}}
}

func whole(f func(s float64) float64) Expectation { return over(math.Inf(-1), math.Inf(1), f) }

func (e Expectation) given() Expectation { e.Conditional = true; return e }

func (e Expectation) cutAt(points ...float64) Expectation { e.Points = points; return e }

func power(p float64) func(float64) float64 { return func(s float64) float64 { return math.Pow(s, p) } }

func gapPower(p float64) func(float64) float64 {
	return func(s float64) float64 { return math.Pow(1-s, p) }
}

func step(at float64) func(float64) float64 {
	return func(s float64) float64 { return max(0, math.Copysign(1, s-at)) }
}

func window(s float64) float64 { return step(0.4)(s) - step(0.400001)(s) }

// The largest value of an n×m matrix has the CDF s^d with d = nm, which gives most of these.
func TestExpectEqualsClosedForms(t *testing.T) {
	const narrow = 5120 * 25600.0
	pole := func(s float64) float64 { return 1 / math.Sqrt(math.Abs(s-0.3)) }
	for name, c := range map[string]struct {
		n, m, index int
		e           Expectation
		want        float64
	}{
		"a pole at 0":                 {3, 4, 1, whole(power(-11)), 12},
		"a pole that overflows":       {3, 4, 1, whole(power(-11.9)), 12 / (12 - 11.9)},
		"a pole that outlasts floats": {1, 1, 1, whole(power(-0.99)), 1 / (1 - 0.99)},
		"a pole of the smallest":      {2, 2, 2, whole(power(-0.5)), 96.0 / 35},
		"a pole at the radius":        {3, 4, 1, whole(gapPower(-0.5)), 12 * mathext.Beta(12, 0.5)},
		"a strong pole at the radius": {3, 4, 1, whole(gapPower(-0.95)), 12 * mathext.Beta(12, 0.05)},
		"a logarithm at the radius":   {1, 1, 1, whole(func(s float64) float64 { return math.Log(1 - s) }), -1},
		"a pole at a bound":           {1, 1, 1, over(0.3, 2, pole), 2 * math.Sqrt(0.7)},
		"a pole that is named":        {1, 1, 1, whole(pole).cutAt(0.3, 7, 0.3), 2 * (math.Sqrt(0.3) + math.Sqrt(0.7))},
		"a narrow window":             {3, 4, 1, whole(func(s float64) float64 { return step(0.8)(s) - step(0.801)(s) }), math.Pow(0.801, 12) - math.Pow(0.8, 12)},
		"a jump":                      {3, 4, 1, whole(step(0.77)), 1 - math.Pow(0.77, 12)},
		"only a far tail":             {3, 4, 1, whole(func(s float64) float64 { return 1 - step(1e-5)(s) }), 1e-60},
		"a hidden tail": {
			3, 4, 1, whole(func(s float64) float64 { return 1 + 1e60*(1-step(1e-5)(s)) }), 2,
		},
		"a narrow law":              {5120, 25600, 1, whole(gapPower(1)), 1 / (narrow + 1)},
		"a narrow law's square":     {5120, 25600, 1, whole(gapPower(2)), 2 / (narrow + 1) / (narrow + 2)},
		"the narrowest law":         {200_000, 1e9, 1, whole(power(1)), 1},
		"a conditional tail":        {30, 30, 1, over(0, 0.44, power(1)).given(), 0.44 * 900 / 901},
		"one that underflows":       {30, 30, 1, over(0, 0.1, power(1)).given(), 0.1 * 900 / 901},
		"the same, not conditional": {30, 30, 1, over(0, 0.1, power(1)), 0},
		"a conditional sliver":      {3, 4, 1, over(1-1e-12, 1, power(0)).given(), 1},
		"a named window":            {3, 4, 1, whole(window).cutAt(0.4), math.Pow(0.400001, 12) - math.Pow(0.4, 12)},
		"one where all underflows": {
			30, 30, 1, over(0, 0.401, window).given().cutAt(0.4), math.Pow(0.400001/0.401, 900) - math.Pow(0.4/0.401, 900),
		},
		"a function that is 0": {3, 4, 1, whole(step(2)).cutAt(0.5), 0},
		"reversed bounds":      {3, 4, 1, over(0.9, 0.5, power(0)), math.Pow(0.5, 12) - math.Pow(0.9, 12)},
		"equal bounds":         {3, 4, 1, over(0.5, 0.5, power(0)), 0},
		"the whole spectrum":   {30, 70, Any, whole(power(2)), 70.0 / 101},
		"a failure that does not matter": {
			10, 10, 1, whole(func(s float64) float64 { return math.Pow(math.Sqrt(s-0.2), 2) }), 100.0/101 - 0.2,
		},
	} {
		got, err := distributionOf(lawOf(c.n, c.m, c.index, false)).Expect(t.Context(), c.e)
		if err != nil || !near(got, c.want, 1e-10) {
			t.Errorf("%s: got %v and %v, want %v", name, got, err, c.want)
		}
	}
}

// A rule without its ends misses a jump that lies next to one.
func TestAJumpIsFoundWhereverItLies(t *testing.T) {
	d, random := distributionOf(lawOf(1, 3, 1, false)), rand.New(rand.NewPCG(1, 2))
	for range 40 {
		at := random.Float64()
		if got, err := d.Expect(t.Context(), whole(step(at))); err != nil || !near(got, 1-at*at*at, 1e-10) {
			t.Errorf("at %v: got %v and %v", at, got, err)
		}
	}
}

func TestExpectSaysWhatItCannotDo(t *testing.T) {
	noise := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		e    Expectation
		want string
	}{
		"a logarithmic divergence":    {whole(power(-2)), "may be infinite"},
		"a faint one":                 {whole(func(s float64) float64 { return 1 + 1e-14/(s*s) }), "may be infinite"},
		"a very slow one":             {whole(func(s float64) float64 { return 1 / (s * s * (1 - math.Log(s))) }), "may be infinite"},
		"a fast one":                  {whole(power(-40)), "may be infinite"},
		"one at the radius":           {whole(gapPower(-15)), "may be infinite"},
		"one inside":                  {whole(func(s float64) float64 { return 1 / math.Abs(s*s-0.11) }), "near 0.33166"},
		"a function with no value":    {whole(func(float64) float64 { return math.NaN() }), "the function is NaN at"},
		"one with none in a tail":     {whole(func(s float64) float64 { return 1 + 0*math.Sqrt(s-0.02) }), "not finite"},
		"noise":                       {whole(func(float64) float64 { return noise.Float64() }), "does not converge"},
		"an overflow":                 {whole(func(s float64) float64 { return 1e308 * math.Pow(s, -1.9) }), "function"},
		"an empty condition":          {over(2, 3, power(1)).given(), "no probability"},
		"bounds with nothing between": {over(0.5, math.Nextafter(0.5, 1), power(1)), "fewer than three"},
		"a window that is not named":  {whole(window), "name in points"},
		"no function":                 {Expectation{High: 1}, "needs a function"},
	} {
		got, err := distributionOf(lawOf(5, 6, 5, false)).Expect(t.Context(), c.e)
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v and %v", name, got, err)
		}
	}
}

func TestAnInexactIntegralIsRefusedWithATolerance(t *testing.T) {
	d := distributionOf(lawOf(1, 1, 1, false))
	for want, e := range map[float64]Expectation{
		0.5: whole(func(s float64) float64 { return float64(float32(s)) }),
		-4:  whole(func(s float64) float64 { return math.Log(1-s) / math.Sqrt(1-s) }), // bent beyond the last float64
	} {
		_, err := d.Expect(t.Context(), e)
		if !errors.Is(err, fs.ErrInvalid) {
			t.Fatalf("got %v", err)
		}
		_, advice, _ := strings.Cut(err.Error(), "epsabs=")
		e.EpsAbs = must(strconv.ParseFloat(advice, 64))
		if got, err := d.Expect(t.Context(), e); err != nil || math.Abs(got-want) > min(e.EpsAbs, 1e-7) {
			t.Errorf("with %v: got %v and %v, want %v", e.EpsAbs, got, err, want)
		}
	}
}

func TestAPeakThatWasHitOnceIsNotLost(t *testing.T) {
	const width = 3e-4
	d, random, hits := distributionOf(lawOf(1, 1, 1, false)), rand.New(rand.NewPCG(1, 2)), 0
	for range 60 {
		at, wasHit := 0.1+0.8*random.Float64(), false
		got, err := d.Expect(t.Context(), whole(func(s float64) float64 {
			peak := step(at)(s) - step(at+width)(s)
			wasHit = wasHit || peak > 0
			return s + 1e-3*peak
		}))
		if wasHit {
			hits++
		}
		if err != nil || wasHit && !near(got, 0.5+1e-3*width, 1e-10) {
			t.Errorf("at %v: got %v and %v", at, got, err)
		}
	}
	if hits < 5 {
		t.Errorf("only %d peaks were hit", hits)
	}
}

// On a ball of radius ρ, the largest value has the CDF (s/ρ)^d.
func TestExtremeRadiiAndBounds(t *testing.T) {
	const d = 6.0
	for _, radius := range []float64{1e-300, 1e-150, 1e-12, 1, 3, 1e12, 1e150, 1.7e308} {
		law := must(NewDistribution(Config{Rows: 2, Cols: 3, Index: 1, Radius: new(big.Rat).SetFloat64(radius)}))
		for _, b := range [][2]float64{{0, 1}, {0, 1e-7}, {1 - 1e-15, 1}, {0.5, 0.5 + 1e-15}, {0.3, 0.3 + 1e-11}, {1e-200, 0.9}} {
			low, high := b[0]*radius, b[1]*radius
			logRatio := math.Log1p((low - high) / high)
			want := high * (d / (d + 1) * math.Expm1((d+1)*logRatio) / math.Expm1(d*logRatio))
			got, err := law.Expect(t.Context(), over(low, high, func(s float64) float64 { return s }).given())
			if err != nil || !near(got, want, 1e-10) {
				t.Errorf("from %v to %v of %v: got %v and %v, want %v", b[0], b[1], radius, got, err, want)
			}
		}
		want := math.Exp2(math.Log2(radius) - 1074/d)
		if got := law.Quantile(0x1p-1074); !near(got, want, 1e-10) || !near(law.Mean(), d/(d+1)*radius, 1e-10) {
			t.Errorf("radius %v: the least quantile is %v, want %v; the mean is %v", radius, got, want, law.Mean())
		}
	}
	wide := must(NewDistribution(Config{Rows: 1, Cols: 1, Index: 1, Radius: rat("1e300")}))
	if got := wide.Quantile(0x1p-1070 * 1.5); !near(got, 0x1p-1070*1.5*1e300, 1e-10) {
		t.Errorf("a quantile is %v", got)
	}
	narrow := must(NewDistribution(Config{Rows: 1, Cols: 1e9, Index: 1, Radius: rat("1e-300")}))
	if !math.IsNaN(wide.Variance()) || !math.IsNaN(narrow.Prob(1e-300)) || wide.Err() == nil || narrow.Err() == nil {
		t.Errorf("overflows gave %v and %v", wide.Err(), narrow.Err())
	}
}

func TestMomentsEqualExactRationals(t *testing.T) {
	moment := func(cdf lawtest.Poly, order int) *big.Rat {
		sum := new(big.Rat)
		for j, c := range cdf {
			if j > 0 {
				sum.Add(sum, new(big.Rat).Mul(c, big.NewRat(int64(j), int64(j+order))))
			}
		}
		return sum
	}
	eachSmallLaw(t, func(t *testing.T, l *Law, cdf lawtest.Poly) {
		d := distributionOf(l)
		var m [5]float64
		for _, order := range []int{0, 1, 2, 3, 4, 100, 5000} {
			want, _ := moment(cdf, order).Float64()
			if got, err := d.Moment(t.Context(), float64(order)); err != nil || !near(got, want, 1e-10) {
				t.Errorf("moment %d is %v and %v, want %v", order, got, err, want)
			}
			if order < len(m) {
				m[order] = want
			}
		}
		variance := m[2] - m[1]*m[1]
		skewness := (m[3] - 3*m[1]*variance - m[1]*m[1]*m[1]) / math.Pow(variance, 1.5)
		if got := d.Skewness(); math.Abs(got-skewness) > 1e-9 { // the reference cancels
			t.Errorf("the skewness is %v, want %v", got, skewness)
		}
	})
}

// The largest value has the law Beta(d, 1).
func TestShapeAndEntropyOfTheLargestValue(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {3, 4}, {5120, 25600}, {200_000, 1e9}} {
		d, a := distributionOf(lawOf(size[0], size[1], 1, false)), float64(size[0]*size[1])
		for name, pair := range map[string][2]float64{
			"skewness": {d.Skewness(), 2 * (1 - a) * math.Sqrt(a+2) / ((a + 3) * math.Sqrt(a))},
			"kurtosis": {d.ExKurtosis(), 6 * ((a-1)*(a-1)*(a+2) - a*(a+3)) / (a * (a + 3) * (a + 4))},
			"entropy":  {d.Entropy(), 1 - 1/a - math.Log(a)},
			"moment":   {must(d.Moment(t.Context(), 3*a)), 0.25},
		} {
			if !(math.Abs(pair[0]-pair[1]) <= 1e-10*max(1, math.Abs(pair[1]))) {
				t.Errorf("%v: the %s is %v, want %v; %v", size, name, pair[0], pair[1], d.Err())
			}
		}
	}
}

func TestAQuantileOfNoProbabilityIsAFailure(t *testing.T) {
	d := distributionOf(lawOf(2, 2, 1, false))
	if got := d.Quantile(2); !math.IsNaN(got) || !errors.Is(d.Err(), fs.ErrInvalid) {
		t.Errorf("got %v and %v", got, d.Err())
	}
}
