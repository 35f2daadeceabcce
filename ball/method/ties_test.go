package method

import (
	"cmp"
	"fmt"
	"math/big"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/spectrum"
)

var (
	rats         = lawtest.Rats
	nines, zeros = strings.Repeat("9", 100), strings.Repeat("0", 100)
)

func texts(digits int, values ...*big.Float) string {
	return strings.Join(lawtest.Map(values, func(x *big.Float) string { return bigmath.Text(x, digits) }), ",")
}

// A fixed request has one row of uniforms, and given values on the ball of its radius.
type fixed struct {
	Rows, Cols      int
	Given, Uniforms []*big.Rat
}

// eachRecursion opens a square matrix's values by every form of the recursion, each alone.
func eachRecursion(t *testing.T, c fixed, radius string, test func(name string, s *spectrum.Sampler, r spectrum.Request)) {
	config := spectrum.Config{Rows: c.Rows, Cols: cmp.Or(c.Cols, c.Rows), Radius: rats(cmp.Or(radius, "1"))[0]}
	for _, m := range []*Method{zrecursionMethod, pfaffianMethod, fredholmMethod} {
		s, err := spectrum.New(config, m.forms[0])
		if m == fredholmMethod && strings.Contains(fmt.Sprint(c), zeros[:50]) { // where it would need a thousand bits
			s, err = spectrum.New(config, m.forms[0], m.forms[1:]...)
		}
		if err != nil {
			t.Fatal(err)
		}
		test(m.Name, s, spectrum.Request{Given: c.Given, Uniforms: c.Uniforms})
	}
}

func TestOnlyAProvedTieGoesToTheEvenDigit(t *testing.T) {
	for i, c := range []struct {
		config       fixed
		radius, want string
	}{
		{fixed{Rows: 2, Given: rats("0.35"), Uniforms: rats("0." + nines)}, "", "0.4,0.3"},
		{fixed{Rows: 1, Uniforms: rats("0.34" + nines)}, "", "0.3"},
		{fixed{Rows: 1, Uniforms: rats("0.25" + zeros + "1")}, "", "0.3"},
		{fixed{Rows: 1, Uniforms: rats("0.25")}, "", "0.2"},
		{fixed{Rows: 1, Uniforms: rats("0.35")}, "", "0.4"},
		{fixed{Rows: 2, Given: rats("0.45"+zeros+"1", "0.14"+nines)}, "", "0.5,0.1"},
		// σ₂ = σ₁/2, and σ₁ is drawn
		{fixed{Rows: 2, Uniforms: rats("1/16", "11/16")}, "", "0.5,0.2"},
		{fixed{Rows: 2, Uniforms: rats("1/16", "11/16")}, "3", "2,0.8"}, // 1.5 and 0.75
		{fixed{Rows: 1, Uniforms: rats("0.25")}, "1.4", "0.4"},          // a tie on both balls, which go opposite ways
		// no decimal input is a tie
		{fixed{Rows: 1, Uniforms: rats("1/3")}, "3/4", "0.2"},
		{fixed{Rows: 1, Uniforms: rats("0.25" + zeros + "1e-400")}, "", "3e-401"},
	} {
		eachRecursion(t, c.config, c.radius, func(name string, s *spectrum.Sampler, r spectrum.Request) {
			if sigma, err := s.Sample(t.Context(), r, 1); texts(1, sigma...) != c.want || err != nil {
				t.Errorf("case %d by %s: got %s, want %s: %v", i, name, texts(1, sigma...), c.want, err)
			}
		})
	}
	// At 5 bits this value is above the tie, and the true one is below.
	eachRecursion(t, fixed{Rows: 1, Given: rats("0.14" + nines)}, "", func(name string, s *spectrum.Sampler, r spectrum.Request) {
		if sigma, digits, err := s.Measure(t.Context(), r, 5); err == nil && digits > 0 && texts(digits, sigma...) != "0.1" {
			t.Errorf("%s at a fixed precision: got %v", name, sigma)
		}
	})
}

func TestAValueJustBelowAGivenTieRoundsDown(t *testing.T) {
	for hundredths := 10; hundredths < 100; hundredths += 7 {
		c := fixed{Rows: 2, Cols: 7, Given: rats(fmt.Sprintf("0.%d5", hundredths)), Uniforms: rats("0." + nines + nines[:50])}
		eachRecursion(t, c, "", func(name string, s *spectrum.Sampler, r spectrum.Request) {
			sigma, err := s.Sample(t.Context(), r, 2)
			want := fmt.Sprintf("0.%d", hundredths)
			// Go's own formatting must agree, whatever the precision of the result.
			if err != nil || texts(2, sigma[1]) != want || sigma[1].Text('f', 2) != want {
				t.Errorf("%s: got %v, want %s: %v", name, sigma, want, err)
			}
		})
	}
}

func TestATieThatCannotBeSettledIsAnError(t *testing.T) {
	u := rats("0.24" + strings.Repeat("9", 15_000))
	eachRecursion(t, fixed{Rows: 1, Uniforms: u}, "", func(name string, s *spectrum.Sampler, r spectrum.Request) {
		if sigma, err := s.Sample(t.Context(), r, 1); err == nil || !strings.Contains(err.Error(), "tie") {
			t.Errorf("%s: got %v, %v", name, sigma, err)
		}
	})
}

func TestTheLawsValuesRoundAsTheTrueOnesDo(t *testing.T) {
	open := func(n, m int, radius string, given ...string) *Conditional {
		law := &Conditional{Rows: n, Cols: m, Radius: rats(radius)[0], Given: rats(given...), Digits: 1}
		if err := law.Open(t.Context()); err != nil {
			t.Fatal(err)
		}
		return law
	}
	for at, want := range map[string]string{
		"0.35": "0.4", "0.45": "0.4", "0.34" + nines: "0.3", "0.44" + nines[:20]: "0.4", "0.85": "0.8",
	} {
		if cdf, _, err := open(1, 1, "1").At(t.Context(), rats(at)[0]); err != nil || texts(1, cdf) != want {
			t.Errorf("at %s: got %v, %v", at, cdf, err)
		}
	}
	// Given σ₁ = 1, the CDF of σ₂ is 1.5·s − 0.5·s³.
	for given, want := range map[string]string{"1": "2,-0.5", "0.4": "4,-8", "0.6": "2,-2", "0.5" + nines: "3,-2"} {
		for _, radius := range []string{"1", "3"} {
			law := open(2, 2, radius, given)
			_, atZero, err := law.At(t.Context(), new(big.Rat))
			if got := texts(1, law.Polynomial.Coefficients...); got != want || texts(1, atZero) != want[:1] || err != nil {
				t.Errorf("given %s: got %v and %v, %v", given, got, atZero, err)
			}
		}
	}
	// With no polynomial: the density at the radius is nm over it.
	for radius, want := range map[string]string{"1": "2e+04", "0.06": "2e+05", "0.0599" + nines: "3e+05"} {
		if _, pdf, err := open(120, 125, radius).At(t.Context(), rats(radius)[0]); err != nil || texts(1, pdf) != want {
			t.Errorf("radius %s: got %v, %v", radius, pdf, err)
		}
	}
}

func TestFloat64sRoundAsTheTrueValuesDo(t *testing.T) {
	power := func(exponent uint) *big.Rat {
		return new(big.Rat).SetFrac(big.NewInt(1), new(big.Int).Lsh(big.NewInt(1), exponent))
	}
	const ulp = 0x1p-53
	for _, c := range []struct {
		halfUlps, beyond int64 // the value is 1/2 + halfUlps·2⁻⁵⁴ + beyond·2⁻²⁰⁰
		want             float64
	}{{1, 1, 0.5 + ulp}, {1, -1, 0.5}, {1, 0, 0.5}, {3, -1, 0.5 + ulp}, {3, 0, 0.5 + 2*ulp}, {3, 1, 0.5 + 2*ulp}} {
		x := new(big.Rat).Mul(big.NewRat(c.halfUlps, 1), power(54))
		x.Add(x, power(1))
		x.Add(x, new(big.Rat).Mul(big.NewRat(c.beyond, 1), power(200)))
		third := new(big.Rat).Quo(x, big.NewRat(3, 1))
		for radius, request := range map[string]fixed{
			"1": {Rows: 1, Uniforms: []*big.Rat{x}}, "3": {Rows: 1, Uniforms: []*big.Rat{third}},
			"2": {Rows: 1, Given: []*big.Rat{x}},
		} {
			eachRecursion(t, request, radius, func(name string, s *spectrum.Sampler, r spectrum.Request) {
				got := make([]float64, 1)
				if err := s.Floats(t.Context(), got, r, spectrum.Accuracy{Digits: 17}); err != nil || got[0] != c.want {
					t.Errorf("%+v at radius %s by %s: got %v, %v", c, radius, name, got, err)
				}
			})
		}
	}
}
