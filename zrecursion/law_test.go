package zrecursion

import (
	"math"
	"math/big"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/jacobi"
)

func law(t *testing.T, s *Sampler, given []*big.Rat, digits int) *Law {
	t.Helper()
	l, err := s.Law(t.Context(), given, digits)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func at(t *testing.T, l *Law, s *big.Rat) (cdf, pdf *big.Float) {
	t.Helper()
	cdf, pdf, err := l.At(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return cdf, pdf
}

func expectDigits(t *testing.T, what string, got *big.Float, want *big.Rat, digits int) {
	t.Helper()
	exact := bigmath.New(got.Prec() + 64).SetRat(want)
	if got.Cmp(exact) != 0 && !(bigmath.SharedBits(got, exact) > float64(bigmath.Bits(digits))+8) {
		t.Errorf("%s is %s, want %s", what, bigmath.Text(got, digits), bigmath.Text(exact, digits))
	}
}

func TestLawEqualsDirectIntegration(t *testing.T) {
	const digits = 60
	spread := lawtest.Rats("0.9", "0.8", "2/3", "0.5", "0.4", "0.25")
	awkward := lawtest.Rats("1", "0."+strings.Repeat("9", 40), "0.5", "0.4"+strings.Repeat("9", 30), "1e-30", "1e-90")
	for _, c := range []struct {
		n, m  int
		given []*big.Rat
	}{
		{1, 1, spread}, {2, 5, spread}, {6, 6, spread}, {6, 9, spread}, {7, 7, spread}, {7, 300, spread},
		{6, 6, awkward}, {5, 8, lawtest.Rats("1e-9", "7e-10", "1e-12", "3e-13")},
	} {
		s := newSampler(t, c.n, c.m)
		for i := range c.n {
			l, want := law(t, s, c.given[:i], digits), lawtest.IntegratedCDF(c.n, c.m, c.given[:i])
			if low, _ := want.Exponents(); l.Exponent != int64(low) || len(l.Coefficients) != len(want) {
				t.Fatalf("%d×%d, %d given: exponent %d with %d terms, want %d with %d",
					c.n, c.m, i, l.Exponent, len(l.Coefficients), low, len(want))
			}
			for j, coefficient := range l.Coefficients {
				expectDigits(t, "a coefficient", coefficient, want[int(l.Exponent)+2*j], digits)
			}
			upper := append(lawtest.Rats("1"), c.given...)[i]
			for _, fraction := range lawtest.Rats("0", "1e-20", "0.7", "0."+strings.Repeat("9", 25), "1") {
				point := fraction.Mul(fraction, upper)
				cdf, pdf := at(t, l, point)
				expectDigits(t, "the CDF", cdf, want.At(point), digits)
				expectDigits(t, "the density", pdf, want.Derivative().At(point), digits)
			}
		}
	}
}

func TestDigitsLostPredictsTheCancellation(t *testing.T) {
	given := lawtest.Rats("0.99", "0.97", "0.9", "0.85", "0.7")
	l := law(t, newSampler(t, 12, 15), given, 100)
	upper := given[4]
	sum := func(magnitudes bool) float64 {
		p := lawtest.Poly{}
		for j, c := range l.Coefficients {
			p[2*j], _ = c.Rat(nil)
			if magnitudes {
				p[2*j].Abs(p[2*j])
			}
		}
		x, _ := p.At(upper).Float64()
		return x
	}
	if want := int(math.Ceil(math.Log10(sum(true) / sum(false)))); l.DigitsLost != want || want < 5 {
		t.Errorf("DigitsLost is %d, want %d", l.DigitsLost, want)
	}
	if lost := law(t, newSampler(t, 12, 15), nil, 20).DigitsLost; lost != 0 {
		t.Errorf("a single term loses %d digits", lost)
	}
}

func TestScaledLaw(t *testing.T) {
	given, radius := lawtest.Rats("0.8"), big.NewRat(3, 1)
	want := lawtest.IntegratedCDF(3, 4, given)
	s, err := New(Config{Rows: 3, Cols: 4, Radius: radius})
	if err != nil {
		t.Fatal(err)
	}
	l := law(t, s, lawtest.Rats("2.4"), 30)
	cdf, pdf := at(t, l, big.NewRat(3, 2))
	half := big.NewRat(1, 2)
	expectDigits(t, "Upper", l.Upper, big.NewRat(12, 5), 30)
	expectDigits(t, "the CDF", cdf, want.At(half), 30)
	expectDigits(t, "the density", pdf, new(big.Rat).Quo(want.Derivative().At(half), radius), 30)
	sum, _ := l.Coefficients.Eval(big.NewFloat(2.25), 200)
	expectDigits(t, "the polynomial", sum.Mul(sum, bigmath.Pow(big.NewFloat(1.5), uint64(l.Exponent), 200)),
		want.At(half), 30)
}

// pushThrough returns the conditional CDFs of 6×9 draws at jacobi's 6×m draws.
func pushThrough(t *testing.T, m int) []float64 {
	s := newSampler(t, 6, 9)
	source, err := jacobi.New(jacobi.Config{Rows: 6, Cols: m, Seed: 5})
	if err != nil {
		t.Fatal(err)
	}
	var u []float64
	for draw := range uint64(500) {
		sigma := make([]float64, 6)
		if err := source.Fill(t.Context(), sigma, draw); err != nil {
			t.Fatal(err)
		}
		values := lawtest.Map(sigma, func(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) })
		for i, value := range values {
			cdf, _ := at(t, law(t, s, values[:i], 10), value)
			u = append(u, bigmath.Float64s([]*big.Float{cdf})...)
		}
	}
	return u
}

func TestJacobiDrawsBecomeUniform(t *testing.T) {
	if p := lawtest.UniformP(pushThrough(t, 9)); p < lawtest.Level {
		t.Errorf("p = %g", p)
	}
	if p := lawtest.UniformP(pushThrough(t, 10)); p > lawtest.Level {
		t.Errorf("draws with one column too many pass: p = %g", p)
	}
}
