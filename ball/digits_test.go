package ball_test

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/big"
	"math/cmplx"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
)

func succeed[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func fractions(texts ...string) (values []*big.Rat) {
	for _, text := range texts {
		value, _ := new(big.Rat).SetString(text)
		values = append(values, value)
	}
	return values
}

func rounded(x *big.Float) float64 {
	value, _ := x.Float64()
	return value
}

func roundedComplex(z ball.BigComplex) complex128 { return complex(rounded(z.Re), rounded(z.Im)) }

func TestDigitsRefineTheFloat64Draw(t *testing.T) {
	for _, method := range []ball.Method{ball.Direct, ball.Approx, ball.Jacobi, ball.Pfaffian} {
		for _, size := range [][2]int{{1, 1}, {3, 5}, {5, 3}} {
			c := ball.Config{Rows: size[0], Cols: size[1], Radius: 3, Method: method, Seed: 1, Name: "w"}
			s := succeed(ball.New(c))
			want, fine := succeed(s.Sample(t.Context(), 4)), succeed(s.Digits(t.Context(), 4, 120))
			for i, row := range succeed(s.Digits(t.Context(), 4, 30)) {
				for j, x := range row {
					if math.Abs(rounded(x)-want.At(i, j)) > 1e-12 || bigmath.Text(x, 30) != bigmath.Text(fine[i][j], 30) {
						t.Errorf("%+v: entry (%d, %d) is %v, %v and %v", c, i, j, want.At(i, j), x, fine[i][j])
					}
				}
			}
			if method == ball.Pfaffian { // which is real only
				continue
			}
			wantComplex := succeed(s.SampleComplex(t.Context(), 4))
			for i, row := range succeed(s.DigitsComplex(t.Context(), 4, 30)) {
				for j, z := range row {
					if cmplx.Abs(roundedComplex(z)-wantComplex.At(i, j)) > 1e-12 {
						t.Errorf("%+v: entry (%d, %d) is %v and %v", c, i, j, wantComplex.At(i, j), z)
					}
				}
			}
		}
	}
}

// The squares of the entries add up to those of the singular values, which another computation gives.
func TestDigitsHaveTheSingularValuesOfTheSpectrum(t *testing.T) {
	const digits = 100
	for _, method := range []ball.Method{ball.Jacobi, ball.ZRecursion} {
		c := ball.Config{Rows: 4, Cols: 3, Radius: 0.1, Method: method, Seed: 2}
		ofEntries, ofValues := bigmath.New(400), bigmath.New(400)
		for _, row := range succeed(succeed(ball.New(c)).Digits(t.Context(), 1, digits)) {
			for _, x := range row {
				ofEntries.Add(ofEntries, bigmath.Square(x))
			}
		}
		for _, x := range succeed(succeed(ball.NewSpectrum(c)).Digits(t.Context(), 1, digits)) {
			ofValues.Add(ofValues, bigmath.Square(x))
		}
		if bits := bigmath.SharedBits(ofEntries, ofValues); bits < float64(bigmath.Bits(digits-1)) {
			t.Errorf("%s: they share only %.0f bits", method, bits)
		}
	}
}

func TestExactEntriesRoundToEven(t *testing.T) {
	for _, c := range []struct {
		method ball.Method
		radius float64
		inputs ball.Inputs
		want   string
	}{
		{ball.Approx, 0.25, ball.Inputs{}, "0.2"},
		{"", 1, ball.Inputs{Given: fractions("0.35")}, "0.4"},
		{"", 1, ball.Inputs{Given: fractions("0")}, "0"},
		{"", 1, ball.Inputs{Uniforms: func(uint64) []*big.Rat { return fractions("0.65") }}, "0.6"},
	} {
		s := succeed(ball.NewFrom(ball.Config{Rows: 1, Cols: 1, Radius: c.radius, Method: c.method}, c.inputs))
		for draw := range uint64(6) {
			x, want := succeed(s.Digits(t.Context(), draw, 1))[0][0], succeed(s.Sample(t.Context(), draw)).At(0, 0)
			if got := bigmath.Text(x, 1); strings.TrimPrefix(got, "-") != c.want || x.Signbit() != (want < 0) {
				t.Errorf("got %s for %v, want ±%s", got, want, c.want)
			}
		}
	}
}

func TestAPrescribedSpectrumMayRepeatAndVanish(t *testing.T) {
	given := ball.Inputs{Given: fractions("1", "1", "1e-5", "0")}
	s := succeed(ball.NewFrom(ball.Config{Rows: 6, Cols: 4, Radius: 2, Seed: 1}, given))
	ofComplex := lawtest.SingularValues(lawtest.RealForm(6, 4, succeed(s.SampleComplex(t.Context(), 0)).RawCMatrix().Data))
	ofReal := lawtest.SingularValues(succeed(s.Sample(t.Context(), 0)))
	if !floats.EqualApprox(ofReal, []float64{2, 2, 2e-5, 0}, 1e-14) ||
		!floats.EqualApprox(ofComplex, []float64{2, 2, 2, 2, 2e-5, 2e-5, 0, 0}, 1e-14) {
		t.Errorf("the singular values are %v and %v", ofReal, ofComplex)
	}
}

func TestAValueThatRoundingWouldLoseIsRefused(t *testing.T) {
	open := func(given ...string) *ball.Sampler {
		return succeed(ball.NewFrom(ball.Config{Rows: 3, Cols: 3, Radius: 1}, ball.Inputs{Given: fractions(given...)}))
	}
	inFloat64 := func(s *ball.Sampler) error { return ball.Fill(t.Context(), s, make([]float64, 9), 0) }
	inFloat32 := func(s *ball.Sampler) error { return ball.Fill(t.Context(), s, make([]float32, 9), 0) }
	inDigits := func(digits int) func(*ball.Sampler) error {
		return func(s *ball.Sampler) error { _, err := s.Digits(t.Context(), 0, digits); return err }
	}
	inFactors := func(s *ball.Sampler) error { _, _, _, err := ball.Factors[float64](t.Context(), s, 0); return err }
	for i, c := range []struct {
		sampler *ball.Sampler
		draw    func(*ball.Sampler) error
		refusal string
	}{
		{open("1", "1e-15", "0"), inFloat64, ""},
		{open("1", "0.99e-15", "0"), inFloat64, "17 digits"},
		{open("0.5", "1e-20"), inFloat64, "21 digits"},
		{open("1e-310", "0", "0"), inFloat64, "too small for float64"},
		{open("0.1", "1e-7", "1e-7"), inFloat32, ""},
		{open("0.1", "1e-7", "1e-8"), inFloat32, "8 digits"},
		{open("1e-40", "0", "0"), inFloat32, "too small for float32"},
		{open("1", "1e-15", "1e-30"), inDigits(31), ""},
		{open("1", "1e-15", "1e-30"), inDigits(30), "31 digits"},
		{open("1e-9000", "1e-9001", "0"), inDigits(2), ""},
		{open("1", "1e-15", "1e-30"), inFactors, ""},
		{open("1", "1e-15", "1e-400"), inFactors, "underflows"},
	} {
		if err := c.draw(c.sampler); (err == nil) != (c.refusal == "") || !strings.Contains(fmt.Sprint(err), c.refusal) {
			t.Errorf("case %d: got %v, want the refusal %q", i, err, c.refusal)
		}
	}
}

func TestDigitsThatAreNotOfferedAreRefused(t *testing.T) {
	for _, c := range []struct {
		config ball.Config
		digits int
	}{
		{ball.Config{Rows: 2, Cols: 2, Radius: 1}, 0},
		{ball.Config{Rows: 2, Cols: 2, Radius: 1}, 10_001},
		{ball.Config{Rows: 2, Cols: 2, Radius: 1, Method: ball.Gaussian}, 20},
		{ball.Config{Rows: 2, Cols: 2, Radius: 1, Norm: ball.Frobenius}, 20},
		{ball.Config{Rows: 100_000, Cols: 100_000, Radius: 1}, 20},
	} {
		if _, err := succeed(ball.New(c.config)).Digits(t.Context(), 0, c.digits); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestFactorsComposeTheDraws(t *testing.T) {
	for _, method := range []ball.Method{ball.Jacobi, ball.Approx} {
		for _, size := range [][2]int{{1, 1}, {3, 7}, {7, 3}, {12, 12}, {2, 600}} {
			s := succeed(ball.New(ball.Config{Rows: size[0], Cols: size[1], Radius: 2, Method: method, Seed: 9}))
			expectFactors(t, s, rounded, func(x float64) complex128 { return complex(x, 0) })
			expectFactors(t, s, roundedComplex, func(z complex128) complex128 { return z })
		}
	}
}

func expectFactors[B ball.BigElement, E float64 | complex128](
	t *testing.T, s *ball.Sampler, round func(B) E, widen func(E) complex128,
) {
	rows, cols := s.Dims()
	k, want := min(rows, cols), make([]E, rows*cols)
	u, sigma, v, err := ball.Factors[E](t.Context(), s, 2)
	bigU, bigSigma, bigV, bigErr := ball.BigFactors[B](t.Context(), s, 2, 20)
	if err := errors.Join(err, bigErr, ball.Fill(t.Context(), s, want, 2)); err != nil {
		t.Fatal(err)
	}
	for i := range rows {
		for j := range cols {
			miss, apart := widen(want[i*cols+j]), 0.0
			for l := range k {
				miss -= widen(u[i*k+l]) * complex(sigma[l], 0) * cmplx.Conj(widen(v[j*k+l]))
				apart += cmplx.Abs(widen(u[i*k+l]-round(bigU[i][l]))) + cmplx.Abs(widen(v[j*k+l]-round(bigV[j][l])))
				apart += math.Abs(sigma[l] - rounded(bigSigma[l]))
			}
			if cmplx.Abs(miss) > 1e-14 || apart > 1e-11 {
				t.Fatalf("%d×%d of %T: entry (%d, %d) is off by %g, and the digits by %g", rows, cols, u, i, j, miss, apart)
			}
		}
	}
}

// An entry of a random unit vector in d dimensions is 2·Beta((d−1)/2, (d−1)/2) − 1.
func haarEntriesP(factors []*mat.Dense) float64 {
	rows, cols := factors[0].Dims()
	law, p := distuv.Beta{Alpha: float64(rows-1) / 2, Beta: float64(rows-1) / 2}, 1.0
	for k := range rows * cols {
		p = min(p, lawtest.UniformP(lawtest.Map(factors, func(a *mat.Dense) float64 {
			return law.CDF((a.At(k/cols, k%cols) + 1) / 2)
		})))
	}
	return p * float64(rows*cols)
}

func TestFactorsAreHaar(t *testing.T) {
	s := succeed(ball.New(ball.Config{Rows: 3, Cols: 5, Radius: 1, Method: ball.Approx, Seed: 1}))
	var us, vs, unsigned []*mat.Dense
	for draw := range uint64(3000) {
		u, _, v, err := ball.Factors[float64](t.Context(), s, draw)
		if err != nil {
			t.Fatal(err)
		}
		var qr mat.QR
		var q mat.Dense
		qr.Factorize(mat.NewDense(3, 3, u))
		qr.QTo(&q)
		us, vs, unsigned = append(us, mat.NewDense(3, 3, u)), append(vs, mat.NewDense(5, 3, v)), append(unsigned, &q)
	}
	if p := min(haarEntriesP(us), haarEntriesP(vs)); p < lawtest.Level {
		t.Errorf("p = %g", p)
	}
	if p := haarEntriesP(unsigned); p > lawtest.Level {
		t.Errorf("a QR factor with unfixed signs passes: p = %g", p)
	}
}
