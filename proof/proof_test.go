package proof

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"math/big"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/pfaffian"
)

var rats = lawtest.Rats

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// method draws by package pfaffian.
func method(d Draw) Sample {
	c := pfaffian.Config{Rows: d.Rows, Cols: d.Cols, Radius: d.Radius, Seed: d.Seed, Name: d.Name, Top: d.Top}
	sampler := must(pfaffian.New(c))
	return func(ctx context.Context, digits int) ([]*big.Float, error) {
		return sampler.Sample(ctx, pfaffian.Request{Draw: d.Number, Given: d.Given, Uniforms: d.Uniforms}, digits)
	}
}

// offByOne returns the two texts that differ from one by a unit in its last digit.
func offByOne(text string) (texts []string) {
	mantissa, exponent, _ := strings.Cut(text, "e")
	_, decimals, _ := strings.Cut(mantissa, ".")
	for _, unit := range rats("1e-"+strconv.Itoa(len(decimals)), "-1e-"+strconv.Itoa(len(decimals))) {
		texts = append(texts, unit.Add(unit, rats(mantissa)[0]).FloatString(len(decimals))+"e"+cmp.Or(exponent, "0"))
	}
	return texts
}

func TestBothPfaffiansAgreeWithIntegrationInExactFractions(t *testing.T) {
	const prec = 400
	values := rats("0.99", "0.9", "0.75", "0.7", "1/3", "0.01")
	for n := 1; n <= 6; n++ {
		for _, m := range []int{n, n + 1, n + 30} {
			for i := range n {
				law, exact := next{n, m, big.NewRat(1, 1), values[:i]}, lawtest.IntegratedCDF(n, m, values[:i])
				var x []number
				for _, value := range law.above {
					x = append(x, constant(value, prec).power(2))
				}
				s, upper := variable(values[i], prec), constant(law.upper(), prec)
				for form, p := range []func(context.Context, []number, number) (number, error){
					law.overThoseAbove, law.overThoseToCome,
				} {
					cdf := must(p(t.Context(), x, s.power(2))).over(must(p(t.Context(), x, upper.power(2))))
					cdf = cdf.times(s.over(upper).power(law.exponent()))
					if !cdf.holds(exact.At(values[i])) || !cdf.derivative().holds(exact.Derivative().At(values[i])) ||
						bigmath.SharedBits(cdf.low, cdf.high) < 150 {
						t.Errorf("%d×%d, σ%d, form %d: got %.10g to %.10g", n, m, i+1, form, cdf.low, cdf.high)
					}
				}
			}
		}
	}
}

func TestTheReferenceDrawsAreProved(t *testing.T) {
	for _, v := range lawtest.Vectors(t, "sigma-from-uniforms.jsonl") {
		stored := func(context.Context, int) ([]*big.Float, error) { return bigmath.RoundAll(rats(v.Sigma...), 300), nil }
		if _, err := Sigma(t.Context(), Draw{Rows: v.N, Cols: v.M, Uniforms: rats(v.Uniforms...)}, 40, stored); err != nil {
			t.Errorf("%d×%d: %v", v.N, v.M, err)
		}
	}
}

func TestAnErrorInTheLastDigitOfAnyValueIsRefused(t *testing.T) {
	const digits = 20
	for _, d := range []Draw{
		{Rows: 9, Cols: 14, Seed: 1, Name: "w", Number: 3},
		{Rows: 7, Cols: 6, Radius: rats("2/3")[0], Given: rats("0.6", "1/7"), Uniforms: rats("0.5", "1e-30", "0.999", "1/3")},
		{Rows: 500, Cols: 4000, Top: 4, Seed: 2},
		{Rows: 300, Cols: 300, Top: 2, Given: rats("1e-400")},
	} {
		right := must(Sigma(t.Context(), d, digits, method(d)))
		for i, text := range right {
			for _, wrong := range offByOne(text) {
				// The method may stick to its error, or be right when it is asked for more digits.
				for _, stubborn := range []bool{false, true} {
					planted := func(ctx context.Context, asked int) ([]*big.Float, error) {
						sigma, err := method(d)(ctx, asked)
						if stubborn || asked == digits {
							sigma[i] = bigmath.New(300).SetRat(rats(wrong)[0])
						}
						return sigma, err
					}
					if texts, err := Sigma(t.Context(), d, digits, planted); !errors.Is(err, ErrWrong) || texts != nil {
						t.Errorf("%d×%d with %s as value %d: %v", d.Rows, d.Cols, wrong, i+1, err)
					}
				}
			}
		}
	}
}

func TestASampleOfAnotherDrawOrShapeIsRefused(t *testing.T) {
	d := Draw{Rows: 3, Cols: 3}
	fixed := func(values ...string) Sample {
		return func(context.Context, int) ([]*big.Float, error) { return bigmath.RoundAll(rats(values...), 64), nil }
	}
	for i, sample := range []Sample{
		method(Draw{Rows: 3, Cols: 3, Number: 1}), method(Draw{Rows: 3, Cols: 4}),
		fixed("0.5"), fixed("0.9", "0.5", "0"), fixed("2", "0.5", "0.6"),
	} {
		if _, err := Sigma(t.Context(), d, 5, sample); !errors.Is(err, ErrWrong) {
			t.Errorf("sample %d gave %v", i, err)
		}
	}
}

func TestAMethodWithNoSpareDigitsIsStillProved(t *testing.T) {
	d := Draw{Rows: 8, Cols: 8}
	bare := func(ctx context.Context, digits int) ([]*big.Float, error) {
		sigma, err := method(d)(ctx, digits)
		for i, value := range sigma {
			sigma[i] = bigmath.New(500).SetRat(rats(bigmath.Text(value, digits))[0])
		}
		return sigma, err
	}
	if got, want := must(Sigma(t.Context(), d, 9, bare)), must(Sigma(t.Context(), d, 9, method(d))); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTiesOfADrawGoToTheEvenDigitAndNoOther(t *testing.T) {
	nines := strings.Repeat("9", 100)
	for _, c := range []struct {
		d           Draw
		want, other string
	}{
		{Draw{Rows: 1, Cols: 1, Uniforms: rats("0.25")}, "0.2", "0.2500000000000001"},
		{Draw{Rows: 1, Cols: 1, Uniforms: rats("0.34" + nines)}, "0.3", "0.3500000000000001"},
		{Draw{Rows: 2, Cols: 2, Radius: rats("3")[0], Uniforms: rats("1/16", "11/16")}, "0.8", "0.7499999999999999"},
		{Draw{Rows: 2, Cols: 2, Given: rats("0.35"), Uniforms: rats("0." + nines)}, "0.3", "0.3500000000000001"},
		{Draw{Rows: 2, Cols: 2, Given: rats("0.3"), Uniforms: rats("0." + nines + nines + nines)}, "0.3", "0.2"},
	} {
		if got := must(Sigma(t.Context(), c.d, 1, method(c.d))); got[len(got)-1] != c.want {
			t.Errorf("got %v, want %s", got, c.want)
		}
		across := func(ctx context.Context, digits int) ([]*big.Float, error) {
			sigma, err := method(c.d)(ctx, digits)
			if digits == 1 {
				sigma[len(sigma)-1] = bigmath.New(200).SetRat(rats(c.other)[0])
			}
			return sigma, err
		}
		if got, err := Sigma(t.Context(), c.d, 1, across); !errors.Is(err, ErrWrong) {
			t.Errorf("%s gave %v, %v", c.other, got, err)
		}
	}
}

// expectOnly wants a proof to pass for its texts, and to fail when any one of them is off by one.
func expectOnly(t *testing.T, prove func(texts []string) error, texts ...string) {
	t.Helper()
	if err := prove(texts); err != nil {
		t.Errorf("%v: %v", texts, err)
	}
	for i, text := range texts {
		for _, wrong := range offByOne(text) {
			planted := slices.Clone(texts)
			planted[i] = wrong
			if err := prove(planted); !errors.Is(err, ErrWrong) {
				t.Errorf("%v gave %v", planted, err)
			}
		}
	}
}

func expectAt(t *testing.T, l Law, s string, texts ...string) {
	t.Helper()
	expectOnly(t, func(x []string) error { return l.At(t.Context(), rats(s)[0], Point{x[0], x[1], x[2]}) }, texts...)
}

func TestTheReferenceLawsAreProvedAndNoOthers(t *testing.T) {
	proved := 0
	for line := range bytes.Lines(must(os.ReadFile("../testdata/marginal.jsonl"))) {
		var v struct {
			N, M, Index                   int
			Field, At, CDF, Survival, PDF string
		}
		must(0, json.Unmarshal(line, &v))
		if v.At == "" || v.N > 12 {
			continue
		}
		short := func(text string) string { return bigmath.ExactText(rats(text)[0], 30) }
		law := Law{Rows: v.N, Cols: v.M, Index: v.Index, Complex: v.Field == "complex"}
		expectAt(t, law, v.At, short(v.CDF), short(v.Survival), short(v.PDF))
		proved++
	}
	if proved < 8 {
		t.Errorf("only %d laws were tried", proved)
	}
}

func TestTiesAndEndsOfALaw(t *testing.T) {
	// At 2×2 the smallest value's survival is (1−s)³(1+s), and given σ₁ = 1 its CDF is (3s − s³)/2.
	smallest, second := Law{Rows: 2, Cols: 2, Index: -1}, Law{Rows: 2, Cols: 2, Given: rats("1")}
	expectAt(t, smallest, "0.5", "0.812", "0.188", "1.0")
	expectAt(t, smallest, "0.5000000000000000000000000000000000000000000000000000000000001", "0.813", "0.187", "1.0")
	expectAt(t, smallest, "0", "0", "1.0", "2.0")
	expectAt(t, smallest, "1", "1.0", "0", "0")
	expectAt(t, second, "0.5", "0.688", "0.312", "1.12")
	expectAt(t, second, "0", "0", "1.0", "2")
	expectAt(t, second, "1", "1.0", "0", "0")
	expectAt(t, Law{Rows: 2, Cols: 2, Index: Any, Radius: rats("4")[0]}, "2", "0.438", "0.562", "0.188")
	expectAt(t, Law{Rows: 120, Cols: 125, Index: 1}, "1", "1", "0", "2e4")
	expectAt(t, Law{Rows: 120, Cols: 125}, "1", "1", "0", "2e4")
	expectAt(t, Law{Rows: 2, Cols: 1e6, Index: 1}, "0.1", "1.0e-2000000", "1.0", "2.0e-1999993")
	for p, text := range map[string]string{"0.8125": "0.500", "121/256": "0.2", "0": "0", "1": "1.0"} { // 0.2 is 1/4
		expectOnly(t, func(x []string) error { return smallest.Quantile(t.Context(), rats(p)[0], x[0]) }, text)
	}
}

func TestTheDensityAtAnEndIsTheLimitOfThoseInside(t *testing.T) {
	for _, l := range []alone{{3, 3, false, 0, 1}, {4, 4, false, 0, 1}, {3, 4, false, 0, 1}, {3, 3, true, 0, 1}} {
		for _, l.index = range []int{1, 2, l.n, Any} {
			for atOne, s := range map[bool]string{false: "1e-20", true: "0.99999999999999999999"} {
				cdf, _, err := l.tails(t.Context(), variable(rats(s)[0], 2000))
				if err != nil || !cdf.derivative().minus(enclose(l.endDensity(atOne), 2000)).within(-50) {
					t.Errorf("%+v at %s: the density is %.5g, not %v: %v", l, s, cdf.derivative().low, l.endDensity(atOne), err)
				}
			}
		}
	}
}

func TestThePolynomialIsProvedAndNoOther(t *testing.T) {
	given := rats("0.9", "0.7")
	exact, polynomial := lawtest.IntegratedCDF(5, 7, given), Polynomial{Exponent: 15}
	for j := range 7 {
		polynomial.Coefficients = append(polynomial.Coefficients, bigmath.ExactText(exact[15+2*j], 12))
	}
	law, lost := Law{Rows: 5, Cols: 7, Given: given}, []int{}
	for digits := range 9 {
		if polynomial.DigitsLost = digits; law.Polynomial(t.Context(), polynomial) == nil {
			lost = append(lost, digits)
		}
	}
	if len(lost) != 1 {
		t.Fatalf("the digits lost may be %v", lost)
	}
	expectOnly(t, func(x []string) error { return law.Polynomial(t.Context(), Polynomial{15, x, lost[0]}) },
		polynomial.Coefficients...)
	if err := law.Polynomial(t.Context(), Polynomial{Exponent: 14}); !errors.Is(err, ErrWrong) {
		t.Errorf("a wrong exponent gave %v", err)
	}
	tied := Law{Rows: 2, Cols: 2, Given: rats("1")} // 1.5 and −0.5
	expectOnly(t, func(x []string) error { return tied.Polynomial(t.Context(), Polynomial{1, x, 1}) }, "2", "-0.5")
}

// descending returns so many values between 1 and 1/100.
func descending(count int) (values []*big.Rat) {
	for i := range int64(count) {
		values = append(values, big.NewRat(99-i, 100))
	}
	return values
}

func TestRefusalsAndCancellation(t *testing.T) {
	ctx, half := t.Context(), big.NewRat(1, 2)
	never := func(context.Context, int) ([]*big.Float, error) { return nil, errors.New("the method was asked") }
	failure := func(_ []string, err error) error { return err }
	for want, err := range map[string]error{
		"at least 1":      failure(Sigma(ctx, Draw{}, 5, never)),
		"digits 0":        failure(Sigma(ctx, Draw{Rows: 2, Cols: 2}, 0, never)),
		"out of range":    failure(Sigma(ctx, Draw{Rows: 2, Cols: 2, Given: rats("2")}, 5, never)),
		"given value 1":   failure(Sigma(ctx, Draw{Rows: 2, Cols: 2, Given: []*big.Rat{nil}}, 5, never)),
		"the proof needs": failure(Sigma(ctx, Draw{Rows: 200_000, Cols: 200_000}, 5, never)),
		"one hour":        Law{Rows: 1000, Cols: 1000, Index: 9}.At(ctx, half, Point{CDF: "0.5"}),
		"coefficients":    Law{Rows: 100, Cols: 100, Given: descending(50)}.CheckCost(ctx, 1, 30, true),
		"out of reach":    Law{Rows: 3, Cols: 1e6, Index: 2}.At(ctx, half, Point{CDF: "1e-600000"}),
		"index 3":         Law{Rows: 2, Cols: 2, Index: 3}.At(ctx, half, Point{}),
		"needs an index":  Law{Rows: 2, Cols: 2, Complex: true}.At(ctx, half, Point{}),
		"negative":        Law{Rows: 2, Cols: 2}.At(ctx, big.NewRat(-1, 2), Point{}),
		"between 0 and 1": Law{Rows: 2, Cols: 2}.Quantile(ctx, big.NewRat(3, 2), "1"),
		"no index":        Law{Rows: 2, Cols: 2, Index: 1}.Polynomial(ctx, Polynomial{}),
	} {
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
	// The promised reach is within the default limit.
	if _, err := Sigma(ctx, Draw{Rows: 200, Cols: 1000}, 50, never); errors.Is(err, fs.ErrInvalid) {
		t.Error(err)
	}
	if err := (Law{Rows: 100, Cols: 500, Index: 50}).CheckCost(ctx, 2, 50, false); err != nil {
		t.Error(err)
	}
	for _, l := range []Law{{Index: 9}, {Index: 9, Complex: true}, {Given: descending(90)}} {
		l.Rows, l.Cols = 150, 150
		stopping, cancel := context.WithTimeout(ctx, 20*time.Millisecond)
		if err := l.At(stopping, big.NewRat(1, 200), Point{CDF: "0.5"}); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
		cancel()
	}
}

// The survival here is about 2^−8388567, which no precision within the limit can tell from 0.
func TestALongDenominatorMakesNoFalseTie(t *testing.T) {
	s := bigmath.OneMinus(new(big.Rat).SetFrac(big.NewInt(1), new(big.Int).Lsh(big.NewInt(1), 1<<23)))
	err := Law{Rows: 2000, Cols: 1e9, Index: 1}.At(t.Context(), s, Point{Survival: "0"})
	if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), "out of reach") {
		t.Errorf("got %v", err)
	}
}
