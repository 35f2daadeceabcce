package marginal

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math"
	"math/big"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/proof"
)

var slow = flag.Bool("slow", false, "also run the tests that take long")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func rat(text string) *big.Rat { return lawtest.Rats(text)[0] }

func oneMinus(x *big.Rat) *big.Rat { return new(big.Rat).Sub(ratOne, x) }

func lawOf(n, m, index int, isComplex bool) *Law {
	return must(New(Config{Rows: n, Cols: m, Index: index, Complex: isComplex}))
}

func (p Point) values() []*big.Float { return []*big.Float{p.CDF, p.Survival, p.Density} }

func texts(p Point, digits int) [3]string {
	return [3]string{bigmath.Text(p.CDF, digits), bigmath.Text(p.Survival, digits), bigmath.Text(p.Density, digits)}
}

func exactTexts(cdf lawtest.Poly, s *big.Rat, digits int) [3]string {
	density := cdf.Derivative()
	return [3]string{
		bigmath.ExactText(cdf.At(s), digits),
		bigmath.ExactText(oneMinus(cdf.At(s)), digits),
		bigmath.ExactText(density.At(s), digits),
	}
}

// eachSmallLaw runs a test for each law that exact integration can reach.
func eachSmallLaw(t *testing.T, test func(t *testing.T, l *Law, cdf lawtest.Poly)) {
	for _, size := range [][2]int{{1, 1}, {1, 3}, {2, 2}, {2, 3}, {3, 3}, {8, 3}, {4, 4}, {4, 9}, {5, 6}} {
		n, m := min(size[0], size[1]), max(size[0], size[1])
		for beta := 1; beta <= 2 && n*beta < 10; beta++ {
			mixture := lawtest.Poly{}
			for index := 1; index <= n; index++ {
				cdf := integratedCDF(n, m, index, beta)
				for exponent, c := range cdf {
					addTerm(mixture, exponent, new(big.Rat).Quo(c, big.NewRat(int64(n), 1)))
				}
				t.Run(fmt.Sprintf("%v/β=%d/σ%d", size, beta, index), func(t *testing.T) {
					test(t, lawOf(size[0], size[1], index, beta == 2), cdf)
				})
			}
			t.Run(fmt.Sprintf("%v/β=%d/any", size, beta), func(t *testing.T) {
				test(t, lawOf(size[0], size[1], Any, beta == 2), mixture)
			})
		}
	}
}

func TestValuesEqualExactRationals(t *testing.T) {
	points := lawtest.Rats("0", "1e-120", "1e-9", "0.07", "1/3", "0.8", "0.999", "1")
	points = append(points, oneMinus(rat("1e-12")), oneMinus(rat("1e-90")))
	eachSmallLaw(t, func(t *testing.T, l *Law, cdf lawtest.Poly) {
		for _, s := range points {
			got, want := texts(must(l.At(t.Context(), s, 45)), 45), exactTexts(cdf, s, 45)
			if got != want {
				t.Errorf("at %s: got %v, want %v", s.FloatString(12), got, want)
			}
		}
	})
}

// At s = 1/2 most values end in a 5, so that one number of digits makes each a tie.
func TestTiesRoundAsTheExactValuesDo(t *testing.T) {
	for _, s := range lawtest.Rats("0.5", "0.5"+strings.Repeat("0", 70)+"1", "0.4"+strings.Repeat("9", 70)) {
		for index := 1; index <= 3; index++ {
			l, cdf := lawOf(3, 4, index, false), integratedCDF(3, 4, index, 1)
			for digits := 1; digits <= 13; digits++ {
				got, want := texts(must(l.At(t.Context(), s, digits)), digits), exactTexts(cdf, s, digits)
				if got != want {
					t.Errorf("σ%d to %d digits: got %v, want %v", index, digits, got, want)
				}
			}
		}
	}
	for _, c := range []struct{ p, want string }{
		{"0.8125", "0.2"}, // the CDF of σ₂ at 2×2 is this at half the radius, which is 0.25
		{"0.8125" + strings.Repeat("0", 80) + "1", "0.3"},
	} {
		l := must(New(Config{Rows: 2, Cols: 2, Index: 2, Radius: rat("0.5")}))
		if got := bigmath.Text(must(l.Quantile(t.Context(), rat(c.p), 1)), 1); got != c.want {
			t.Errorf("a quantile at a tie is %s, want %s", got, c.want)
		}
	}
	for radius, want := range map[string]string{"0.5": "0.2", "1.5": "0.4", "2.5": "0.8"} { // the mean is 0.3 of it
		l := must(New(Config{Rows: 2, Cols: 2, Index: 2, Radius: rat(radius)}))
		if got := bigmath.Text(must(l.Moments(t.Context(), 1)).Mean, 1); got != want {
			t.Errorf("the mean at radius %s is %s, want %s", radius, got, want)
		}
	}
}

func TestMomentsAndQuantilesEqualExactRationals(t *testing.T) {
	const digits = 25
	eachSmallLaw(t, func(t *testing.T, l *Law, cdf lawtest.Poly) {
		mean, variance := rationalMoments(cdf)
		sd := bigmath.New(300).SetRat(variance)
		got := must(l.Moments(t.Context(), digits))
		if bigmath.Text(got.Mean, digits) != bigmath.ExactText(mean, digits) ||
			bigmath.Text(got.SD, digits) != bigmath.Text(sd.Sqrt(sd), digits) {
			t.Errorf("got %v, want the mean %s and the deviation %v", got, mean.FloatString(digits), sd)
		}
		for _, s := range lawtest.Rats("1e-40", "0.3", "0.77", "0.9999999999", "0", "1") {
			quantile := bigmath.Text(must(l.Quantile(t.Context(), cdf.At(s), digits)), digits)
			if quantile != bigmath.ExactText(s, digits) {
				t.Errorf("the quantile is %s, want %v", quantile, s)
			}
		}
	})
}

type reference struct {
	N, M, Index        int
	Field, At          string
	CDF, Survival, PDF string
	Means              []string
}

// matches reports whether values round to the 40 digits of a reference.
func matches(got []*big.Float, want ...string) bool {
	for i, x := range got {
		if bigmath.Text(x, 40) != bigmath.ExactText(rat(want[i]), 40) {
			return false
		}
	}
	return len(got) == len(want)
}

// valuesOf returns what the reference holds, for a matrix with so many more columns.
func (r reference) valuesOf(t *testing.T, moreColumns int) (got []*big.Float, want []string) {
	c := Config{Rows: r.N, Cols: r.M + moreColumns, Index: r.Index, Complex: r.Field == "complex"}
	if r.Means == nil {
		values := must(must(New(c)).At(t.Context(), rat(r.At), 40)).values()
		return values, []string{r.CDF, r.Survival, r.PDF}
	}
	for _, m := range must(AllMoments(t.Context(), c, 40)) {
		got = append(got, m.Mean)
	}
	return got, r.Means
}

func TestReferenceValues(t *testing.T) {
	for line := range bytes.Lines(must(os.ReadFile("../testdata/marginal.jsonl"))) {
		var r reference
		if err := json.Unmarshal(line, &r); err != nil {
			t.Fatal(err)
		}
		if got, want := r.valuesOf(t, 0); !matches(got, want...) {
			t.Errorf("got %v for %s", got, line)
		}
		if len(r.Means) > 6 {
			continue // the smaller ones make the point below
		}
		if got, want := r.valuesOf(t, 1); matches(got, want...) {
			t.Errorf("a matrix with one more column passes too: %s", line)
		}
	}
}

func TestThePapersLargestSizes(t *testing.T) {
	for _, c := range []struct {
		m, index          int
		at, real, complex string
	}{
		{25600, 5120, "0.6668", "0.2132887603181155390322346", "0.04961640333533122200919130"},
		{5120, 5120, "0.0002", "0.7873883515532773420335415", "0.6495635919171395976288861"},
		{5120, 3413, "0.5", "0.2740633561355506906980015", "0.1175120548376851803114822"},
	} {
		for want, isComplex := range map[string]bool{c.real: false, c.complex: true} {
			if c.index < 5120 && !isComplex && !*slow {
				continue
			}
			got := must(lawOf(5120, c.m, c.index, isComplex).At(t.Context(), rat(c.at), 23))
			if bigmath.Text(got.CDF, 23) != bigmath.ExactText(rat(want), 23) {
				t.Errorf("%v: got %v, want %s", c, got.CDF, want)
			}
		}
	}
}

func TestClosedFormsInFarTails(t *testing.T) {
	const bits = 120
	// The general method must give the law of σ₁, for which Law.At takes the closed form.
	for _, c := range []struct {
		n, m int
		s    *big.Rat
	}{
		{60, 70, rat("0.3")}, {700, 3000, rat("0.9999")}, {30, 1e6, rat("0.99999")}, {2, 1e9, rat("0.999")},
		{200, 200, oneMinus(rat("1e-500"))},
	} {
		for _, isComplex := range []bool{false, true} {
			l := lawOf(c.n, c.m, 1, isComplex)
			byRoots := must(l.ball.NewProblem(c.s, l.threshold()).Solve(t.Context(), bits))
			got, want := Point(byRoots.Points(c.s, []int{l.threshold()})[0]), Point(must(l.largestAt(c.s, bits)))
			if relativeAgreement(got, want) < bits {
				t.Errorf("%d×%d: got %v, want %v", c.n, c.m, texts(got, 30), texts(want, 30))
			}
		}
	}
	// For complex square matrices, P(σₙ > s) = (1 − s²)^(n²).
	for n, s := range map[int]*big.Rat{1000: rat("0.034"), 64: rat("0.9"), 300: rat("1e-200")} {
		base := bigmath.New(2000).SetRat(oneMinus(new(big.Rat).Mul(s, s)))
		survival := bigmath.Pow(base, uint64(n*n), 2000)
		got := must(lawOf(n, n, n, true).At(t.Context(), s, 30))
		if !bigmath.RoundAlike([]*big.Float{got.Survival, got.CDF},
			[]*big.Float{survival, new(big.Float).Sub(one, survival)}, 30) {
			t.Errorf("n = %d: got %v, want the survival %s", n, texts(got, 30), bigmath.Text(survival, 30))
		}
	}
}

// The squares of the singular values add up to that of the Frobenius norm.
func TestSecondMomentsAddUp(t *testing.T) {
	for _, c := range []Config{{Rows: 7, Cols: 1e6}, {Rows: 40, Cols: 9}, {Rows: 8, Cols: 8, Complex: true}} {
		sum := bigmath.New(200)
		for _, m := range must(AllMoments(t.Context(), c, 20)) {
			sum.Add(sum, bigmath.Square(m.Mean))
			sum.Add(sum, bigmath.Square(m.SD))
		}
		order := int64(c.Rows + c.Cols + 1)
		if c.Complex {
			order--
		}
		if want := bigmath.ExactText(big.NewRat(int64(c.Rows*c.Cols), order), 24); bigmath.Text(sum, 24) != want {
			t.Errorf("%v: the sum is %v, want %s", c, sum, want)
		}
	}
}

func TestOneLawsMomentsEqualThoseFoundTogether(t *testing.T) {
	all := must(AllMoments(t.Context(), Config{Rows: 12, Cols: 300}, 12))
	for _, index := range []int{2, 12} {
		got, want := must(lawOf(12, 300, index, false).Moments(t.Context(), 12)), all[index-1]
		if !bigmath.RoundAlike([]*big.Float{got.Mean, got.SD}, []*big.Float{want.Mean, want.SD}, 12) {
			t.Errorf("σ%d: got %v alone, and %v together", index, got, want)
		}
	}
}

func TestRandomAndUnlikelyPointsAndQuantilesAreProved(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		n, digits := 1+r.IntN(10), 1+r.IntN(50)
		c := Config{Rows: n, Cols: n + []int{0, 0, 1, r.IntN(50)}[r.IntN(4)], Complex: r.IntN(2) == 0, Radius: rat("7/3")}
		c.Index = []int{1 + r.IntN(n), 1 + r.IntN(n), -1, Any}[r.IntN(4)]
		law, prover := must(New(c)), proof.Law{Rows: n, Cols: c.Cols, Radius: c.Radius, Complex: c.Complex, Index: c.Index}
		u := lawtest.ExtremeUniforms(r, 2)
		s, p := u[0].Mul(u[0], c.Radius), u[1]
		at := texts(must(law.At(t.Context(), s, digits)), digits)
		err := prover.At(t.Context(), s, proof.Point{CDF: at[0], Survival: at[1], Density: at[2]})
		quantile := bigmath.Text(must(law.Quantile(t.Context(), p, digits)), digits)
		if err := errors.Join(err, prover.Quantile(t.Context(), p, quantile)); err != nil {
			t.Errorf("%+v at %v, or the quantile of %v: %v", c, s, p, err)
		}
	}
}

// These are too large, or too wide, to prove quickly.
func TestQuantilesInvertTheCDF(t *testing.T) {
	for _, l := range []*Law{lawOf(150, 700, 150, false), lawOf(1e6, 5, 3, false)} {
		for _, p := range []*big.Rat{rat("1e-300"), rat("0.5"), oneMinus(rat("1e-200"))} {
			s, _ := must(l.Quantile(t.Context(), p, 100)).Rat(nil)
			got := must(l.At(t.Context(), s, 12))
			if bigmath.Text(got.CDF, 12) != bigmath.ExactText(p, 12) ||
				bigmath.Text(got.Survival, 12) != bigmath.ExactText(oneMinus(p), 12) {
				t.Errorf("σ%d of %d×%d: the quantile has the CDF and survival %v", l.index, l.ball.N, l.ball.M, texts(got, 12))
			}
		}
	}
}

func TestRadiusScalesTheLaw(t *testing.T) {
	l := must(New(Config{Rows: 2, Cols: 2, Index: 2, Radius: rat("4")}))
	for s, want := range map[string][3]string{"2": {"0.8125", "0.1875", "0.2500"}, "5": {"1.000", "0", "0"}} {
		if got := texts(must(l.At(t.Context(), rat(s), 4)), 4); got != want {
			t.Errorf("at %s: got %v, want %v", s, got, want)
		}
	}
}

func TestSurvivalRoundsFarTailsAtOnce(t *testing.T) {
	for _, c := range []struct {
		l    *Law
		s    string
		want float64
	}{
		{lawOf(2, 2, 2, false), "0.5", 0.1875},
		{lawOf(5120, 25600, 5120, false), "0.95", 0},
		{lawOf(300, 300, 2, false), "1e-50", 1},
		{lawOf(3, 1e9, 3, false), "1e-50", 1},
		{lawOf(70, 70, 70, true), "0.3", math.Pow(0.91, 4900)},
	} {
		if got := must(c.l.Survival(t.Context(), rat(c.s))); math.Abs(got-c.want) > 1e-11*c.want {
			t.Errorf("%d×%d at %s: got %v, want %v", c.l.ball.N, c.l.ball.M, c.s, got, c.want)
		}
	}
}

func TestAnIntegralRaisesTooLowAPrecision(t *testing.T) {
	const bits = 200
	l := lawOf(4, 9, 3, false)
	in := newIntegral(band{l}, bits)
	in.nodeBits = 40
	mean, _ := rationalMoments(integratedCDF(4, 9, 3, 1))
	if got := must(in.converge(t.Context()))[0].Mean; bigmath.SharedBits(got, bigmath.New(300).SetRat(mean)) < bits {
		t.Errorf("the mean is %v, want %s", got, mean.FloatString(60))
	}
}

func TestWorkersNeverChangeAResult(t *testing.T) {
	var results [2]Point
	for i := range results {
		l := must(New(Config{Rows: 200, Cols: 300, Index: 120, Workers: i + 1}))
		results[i] = must(l.At(t.Context(), rat("0.72"), 20))
	}
	if !math.IsInf(relativeAgreement(results[0], results[1]), 1) {
		t.Errorf("got %v and %v", results[0], results[1])
	}
}

func TestRefusals(t *testing.T) {
	ctx, large := t.Context(), lawOf(200_000, 200_000, 100_000, false)
	failure := func(_ any, err error) error { return err }
	for want, err := range map[string]error{
		"out of range":     failure(New(Config{Rows: 3, Cols: 5, Index: 4})),
		"must be positive": failure(New(Config{Rows: 3, Cols: 5, Index: 1, Radius: new(big.Rat)})),
		"negative":         failure(large.At(ctx, rat("-1"), 30)),
		"between 0 and 1":  failure(large.Quantile(ctx, rat("1.5"), 30)),
		"digits 0":         failure(large.Moments(ctx, 0)),
		"eigenvectors":     failure(large.At(ctx, rat("0.1"), 30)),
		"one hour":         failure(large.Quantile(ctx, rat("0.1"), 5000)),
		"at many points":   failure(large.Moments(ctx, 300)),

		limits.ErrExponent.Error(): failure(lawOf(2, 1e9, 2, false).At(ctx, rat("1e-100"), 30)),
	} {
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	if _, err := large.At(cancelled, rat("0.7071"), 30); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled call gave %v", err)
	}
}

func BenchmarkAt(b *testing.B) {
	for b.Loop() {
		must(lawOf(5120, 25600, 5120, false).At(b.Context(), rat("0.6668"), 30))
	}
}

// relativeAgreement returns the fewest leading bits that the values of two points share.
func relativeAgreement(a, b Point) float64 { return ziv.SharedBits(a.values(), b.values()) }
