package fredholm

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math"
	"math/big"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/marginal"
	"github.com/ballsample/ballsample/pfaffian"
	"github.com/ballsample/ballsample/proof"
	"github.com/ballsample/ballsample/proof/prooftest"
	"github.com/ballsample/ballsample/spectrum"
)

var (
	slow = flag.Bool("slow", false, "also run the tests that take long")
	rats = lawtest.Rats
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A subject runs this package's own form and no other. A Sampler from New would hand most of the small
// draws here to package pfaffian, and so test that instead.
type subject struct {
	*Sampler
	config Config
	top    int
}

func subjectOf(c Config, top int) subject {
	c.Top = top
	return subject{must(spectrum.New(c, Open)), c, top}
}

func sampler(n, m int) subject { return subjectOf(Config{Rows: n, Cols: m, Seed: 1}, n) }

// pointwise returns the same draws by package pfaffian.
func (s subject) pointwise() *pfaffian.Sampler { return must(pfaffian.NewTop(s.config, s.top)) }

// drawOf returns draw 0 of sampler(n, m).
func drawOf(n, m int) *draw {
	return newDraw(spectrum.Draw{N: n, M: m, Top: n, Workers: 2, Key: rng.NewKey(1, "")})
}

func filled(t *testing.T, s subject, r Request) []float64 {
	t.Helper()
	sigma := make([]float64, s.top)
	if err := s.Floats(t.Context(), sigma, r, spectrum.Accuracy{}); err != nil {
		t.Fatal(err)
	}
	for i, value := range sigma {
		if !(value > 0) || i > 0 && value >= sigma[i-1] {
			t.Errorf("%+v: value %d is not positive and in order: %v", s.config, i+1, sigma)
		}
	}
	return sigma
}

func distance(x []float64, y []*big.Float) float64 {
	return floats.Distance(x, bigmath.Float64s(y), math.Inf(1))
}

func TestReferenceVectors(t *testing.T) {
	lawtest.ReferenceVectors(t, func(t *testing.T, n, m int, uniforms []*big.Rat, digits int) []*big.Float {
		if (n > 20 || n > 8 && digits > 12) && !*slow {
			t.Skip("needs -slow")
		}
		return must(sampler(n, m).Sample(t.Context(), Request{Uniforms: uniforms}, digits))
	})
}

func TestLargeReferenceVectors(t *testing.T) {
	for i, v := range lawtest.Vectors(t, "large-draws.jsonl") {
		s, r := sampler(v.N, v.M), Request{Uniforms: rats(v.Uniforms...)}
		if got := distance(filled(t, s, r), bigmath.RoundAll(rats(v.Sigma...), 64)); got > Tolerance/32 {
			t.Errorf("%d×%d: the error is %g", v.N, v.M, got)
		}
		if *slow {
			digits := []int{30, 15}[i]
			v.Expect(t, must(s.Sample(t.Context(), r, digits)), digits)
		}
	}
}

// expectProved puts a draw of this package's own form to the proof.
func (s subject) expectProved(t *testing.T, r Request, digits int) {
	t.Helper()
	c := s.config
	d := proof.Draw{
		Rows: c.Rows, Cols: c.Cols, Seed: c.Seed, Name: c.Name, Number: r.Draw, Top: s.top, Given: r.Given, Uniforms: r.Uniforms,
	}
	prooftest.Draw(t, d, digits, func(ctx context.Context, digits int) ([]*big.Float, error) { return s.Sample(ctx, r, digits) })
}

func TestDrawsAreProved(t *testing.T) {
	for i, size := range [][2]int{{1, 1}, {1, 9}, {2, 2}, {5, 3}, {7, 7}, {12, 40}, {5, 1e9}, {1e9, 6}, {900, 901}} {
		c, r := Config{Rows: size[0], Cols: size[1], Seed: 5, Name: "w"}, Request{Draw: uint64(i)}
		if min(c.Rows, c.Cols) > 4 && c.Cols < 100 && c.Rows < 100 {
			r.Given = rats("0.9", "0.85", "0.7")[:i%3+1]
		}
		subjectOf(c, min(c.Rows, c.Cols, 12)).expectProved(t, r, 25)
	}
}

func TestTheTopValuesOfAnySizeAreThoseOfPfaffian(t *testing.T) {
	for _, c := range []struct{ n, m, top int }{{64, 64, 64}, {900, 901, 40}, {20_001, 1e6, 9}} {
		config := Config{Rows: c.n, Cols: c.m, Seed: 2}
		want := must(must(pfaffian.NewTop(config, c.top)).Digits(t.Context(), 0, 17))
		if got := distance(filled(t, subjectOf(config, c.top), Request{}), want); got > 1e-11 {
			t.Errorf("%+v: the error is %g", c, got)
		}
	}
}

// Uniforms this small push the values below the end of the first panel, so that it must be lengthened.
func TestLeadingValuesThatOverrunTheirPanel(t *testing.T) {
	s, r := subjectOf(Config{Rows: 801, Cols: 900}, 14), constant(14, "1e-7")
	want := must(s.pointwise().Sample(t.Context(), r, 12))
	last, _ := new(big.Float).Quo(want[12], want[0]).Float64()
	if depth := newSpacing(801, 100).depth(last); depth < 14+spareValues {
		t.Fatalf("the values reach only a depth of %.1f", depth)
	}
	if got := must(s.Sample(t.Context(), r, 12)); !bigmath.RoundAlike(got, want, 12) {
		t.Errorf("got %.12g, want %.12g", got, want)
	}
}

func TestASamplerHandsHardDrawsToPfaffian(t *testing.T) {
	c := Config{Rows: 5, Cols: 1000}
	r := Request{Given: rats("1", "0.99999999", "0.999999989999", "0.999999989998"), Uniforms: rats("1e-12")}
	if form, _, _ := must(New(c)).Estimate(r, spectrum.Accuracy{}); form != "pfaffian" {
		t.Errorf("it starts with %s", form)
	}
	if got, want := must(must(New(c)).Sample(t.Context(), r, 17)),
		must(must(pfaffian.New(c)).Sample(t.Context(), r, 17)); !bigmath.RoundAlike(got, want, 17) {
		t.Errorf("got %.17g, want %.17g", got, want)
	}
}

// In a right draw, each value's exact CDF is uniform, and values that lie far apart are nearly independent.
func TestALargeDrawFollowsTheExactLaws(t *testing.T) {
	const n, m = 1000, 3000
	sigma := filled(t, sampler(n, m), Request{})
	fit := func(cols int) float64 {
		var scores []float64
		for index := 300; index <= n; index += 100 {
			law := must(marginal.New(marginal.Config{Rows: n, Cols: cols, Index: index}))
			cdf, _ := must(law.At(t.Context(), new(big.Rat).SetFloat64(sigma[index-1]), 3)).CDF.Float64()
			scores = append(scores, distuv.UnitNormal.Quantile(cdf))
		}
		return distuv.ChiSquared{K: float64(len(scores))}.Survival(floats.Dot(scores, scores))
	}
	if right, wider := fit(m), fit(m+m/100); right < 0.01 || wider > lawtest.Level {
		t.Errorf("p = %g, and %g for the laws of a matrix that is 1%% wider", right, wider)
	}
}

func TestWorkersChangeNothing(t *testing.T) {
	var draws [][]float64
	for _, workers := range []int{1, 4} {
		d, sigma := drawOf(301, 500).Draw, make([]float64, 301)
		d.Workers = workers // which may be more than there are cores
		must(0, fill(t.Context(), d, sigma))
		draws = append(draws, sigma)
	}
	if !slices.Equal(draws[0], draws[1]) {
		t.Error("the draws differ")
	}
}

func TestTheLossHardlyGrows(t *testing.T) {
	for _, n := range []int{4, 30} {
		s := sampler(n, 2*n)
		want := must(s.pointwise().Digits(t.Context(), 0, 40))
		for _, prec := range []int{53, 80} {
			got := must(s.SampleAt(t.Context(), Request{}, prec))
			if digits := ziv.SharedDigits(got, want, 40); digits < bigmath.Digits(prec-24) ||
				digits > bigmath.Digits(prec) {
				t.Errorf("n = %d at %d bits has %d digits", n, prec, digits)
			}
		}
	}
	for prec := 2; prec < 24; prec += 3 {
		if _, err := sampler(9, 9).SampleAt(t.Context(), Request{}, prec); err != nil && !errors.Is(err, ziv.ErrImprecise) {
			t.Errorf("at %d bits: %v", prec, err)
		}
	}
}

func TestRefusalsAndCancellation(t *testing.T) {
	ctx := t.Context()
	failure := func(_ any, err error) error { return err }
	for want, err := range map[string]error{
		"at least 1":   failure(New(Config{})),
		"out of range": failure(New(Config{Rows: 3, Cols: 3, Top: 4})),
		"real only":    failure(New(Config{Rows: 3, Cols: 3, Complex: true})),
		"length 2":     sampler(3, 3).Fill(ctx, make([]float64, 2), 0),
		"out of order": failure(sampler(3, 3).Sample(ctx, Request{Given: rats("0.5", "0.6")}, 5)),
		"digits 0":     failure(sampler(3, 3).Digits(ctx, 0, 0)),
		"one hour":     sampler(100_000, 100_000).Fill(ctx, make([]float64, 100_000), 0),
		"1000 values":  failure(sampler(1000, 1000).Digits(ctx, 0, 1000)),
		"MaxHours":     failure(sampler(20, 20).Digits(limits.WithHours(ctx, 1e-9), 0, 10)), // which any memory holds
		"998 values":   failure(sampler(1000, 1000).Sample(ctx, Request{Given: rats("0.99", "0.1")}, 10)),
		"precision 1":  failure(sampler(3, 3).SampleAt(ctx, Request{}, 1)),
	} {
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
	err := sampler(1, 1).Floats(ctx, make([]float64, 1), Request{Uniforms: rats("1e-400")}, spectrum.Accuracy{})
	if !strings.Contains(fmt.Sprint(err), "underflows") {
		t.Errorf("a value of 1e-400 gave %v", err)
	}
	// A run that is stopped at any point leaves meaningless matrices, which must not reach a result or a panic.
	for _, prec := range []uint{53, 70} {
		p := must(drawOf(9, 12).newProblem(ctx, prec))
		const plenty = 1 << 30
		whole := &countdown{ctx, plenty}
		must(p.run(whole, p.layout(0), 40, 1))
		for checks := range plenty - whole.left - 1 { // the last is asked only for the cause
			if checks%13 != 0 && !*slow {
				continue
			}
			if _, err := p.run(&countdown{ctx, checks}, p.layout(0), 40, 1); !errors.Is(err, context.Canceled) {
				t.Fatalf("at %d bits, cancelled after %d checks: %v", prec, checks, err)
			}
		}
	}
}

// A countdown is a context that is cancelled once it has been asked so many times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

func BenchmarkFill(b *testing.B) {
	s, sigma := sampler(2000, 10_000), make([]float64, 2000)
	for b.Loop() {
		must(0, s.Fill(b.Context(), sigma, 0))
	}
}
