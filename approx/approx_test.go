package approx_test

import (
	"context"
	"fmt"
	"log"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ballsample/ballsample/approx"
	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/jacobi"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func TestFactorsComposeTheDraws(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {3, 7}, {7, 3}, {12, 12}, {2, 5000}} {
		n, m := size[0], size[1]
		s := must(approx.New(approx.Config{Rows: n, Cols: m, Seed: 9}))
		u, v, err := s.Factors(t.Context(), 2)
		if err != nil {
			t.Fatal(err)
		}
		sigma := make([]float64, min(n, m))
		if err := must(jacobi.New(jacobi.Config{Rows: n, Cols: m, Seed: 9})).Fill(t.Context(), sigma, 2); err != nil {
			t.Fatal(err)
		}
		var shortcut, exact mat.Dense
		shortcut.Mul(u, v.T())
		exact.Product(u, mat.NewDiagDense(len(sigma), sigma), v.T())
		want := must(must(ball.New(ball.Config{
			Rows:   n,
			Cols:   m,
			Radius: 1,
			Seed:   9,
			Method: ball.Jacobi,
		})).Sample(t.Context(), 2))
		if !mat.EqualApprox(&shortcut, must(s.Sample(t.Context(), 2)), 1e-14) || !mat.EqualApprox(&exact, want, 1e-14) {
			t.Errorf("%v: the factors do not give the draws", size)
		}
	}
}

// An entry of a random unit vector in d dimensions is 2·Beta((d−1)/2, (d−1)/2) − 1.
func entriesP(factors []*mat.Dense) float64 {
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
	s := must(approx.New(approx.Config{Rows: 3, Cols: 5, Seed: 1}))
	var us, vs, unsigned []*mat.Dense
	for draw := range uint64(3000) {
		u, v, err := s.Factors(t.Context(), draw)
		if err != nil {
			t.Fatal(err)
		}
		var qr mat.QR
		var q mat.Dense
		qr.Factorize(u)
		qr.QTo(&q)
		us, vs, unsigned = append(us, u), append(vs, v), append(unsigned, &q)
	}
	if p := min(entriesP(us), entriesP(vs)); p < lawtest.Level {
		t.Errorf("p = %g", p)
	}
	if p := entriesP(unsigned); p > lawtest.Level {
		t.Errorf("a QR factor with unfixed signs passes: p = %g", p)
	}
}

func ExampleSampler_Sample() {
	sampler, err := approx.New(approx.Config{Rows: 3, Cols: 100, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	shortcut, err := sampler.Sample(context.Background(), 0)
	if err != nil {
		log.Fatal(err)
	}
	var svd mat.SVD
	svd.Factorize(shortcut, mat.SVDNone)
	fmt.Printf("σ = %.6f, about %.2f from uniform\n", svd.Values(nil), approx.SpectralError(3, 100))
	// Output: σ = [1.000000 1.000000 1.000000], about 0.06 from uniform
}
