package pfaffian

import (
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/marginal"
	"github.com/ballsample/ballsample/proof"
	"github.com/ballsample/ballsample/spectrum"
)

func TestTopValuesAreThoseOfTheWholeDraw(t *testing.T) {
	c, request := Config{Rows: 30, Cols: 45, Seed: 3}, Request{Draw: 5}
	whole := must(must(New(c)).Sample(t.Context(), request, 30))
	top := must(must(NewTop(c, 7)).Sample(t.Context(), request, 30))
	if !bigmath.RoundAlike(top, whole[:7], 30) {
		t.Errorf("got %v, want %v", top, whole[:7])
	}
}

// Package marginal shares no formula with this one.
func TestTopValuesOfALargeMatrixFollowTheirLaw(t *testing.T) {
	const n, m, index, count = 600, 3000, 4, 400
	sampler := must(NewTop(Config{Rows: n, Cols: m, Seed: 1}, index))
	sigma, draws := make([]float64, index), make([]float64, count)
	for draw := range draws {
		must(0, sampler.Fill(t.Context(), sigma, uint64(draw)))
		draws[draw] = sigma[index-1]
	}
	for cols, right := range map[int]bool{m: true, m * 5 / 4: false} {
		law := must(marginal.New(marginal.Config{Rows: n, Cols: cols, Index: index}))
		median, _ := must(law.Quantile(t.Context(), big.NewRat(1, 2), 12)).Float64()
		below := lawtest.Map(draws, func(s float64) float64 { return min(1, max(0, (median-s)*1e30)) })
		if p := lawtest.MeanP(below, 0.5); p > lawtest.Level != right {
			t.Errorf("against the law at %d×%d, p = %g", n, cols, p)
		}
	}
}

func TestLawAtIsProved(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 40 {
		n := 1 + r.IntN(9)
		c, given := Config{Rows: n, Cols: n + []int{0, 0, 3, 1000}[r.IntN(4)]}, lawtest.HardValues(r, r.IntN(n))
		for _, share := range lawtest.Rats("0", "1e-40", "0.6", "0.99999999999999999999999", "2") {
			s := share.Mul(share, spectrum.Upper(given))
			cdf, pdf, err := LawAt(t.Context(), c, given, s, 30)
			if err == nil {
				point := proof.Point{CDF: bigmath.Text(cdf, 30), Density: bigmath.Text(pdf, 30)}
				err = proof.Law{Rows: c.Rows, Cols: c.Cols, Given: given}.At(t.Context(), s, point)
			}
			if err != nil {
				t.Errorf("%+v, given %v, at %v: %v", c, given, s, err)
			}
		}
	}
}

func TestLawAtInvertsADrawOfALargeMatrix(t *testing.T) {
	c, uniforms := Config{Rows: 200_000, Cols: 1e9}, lawtest.Rats("0.3", "0.999", "1e-50", "0.5", "0.123456789")
	var values []*big.Rat
	for _, value := range must(must(NewTop(c, 5)).Sample(t.Context(), Request{Uniforms: uniforms}, 50)) {
		exact, _ := value.Rat(nil)
		values = append(values, exact)
	}
	cdf, _, err := LawAt(t.Context(), c, values[:4], values[4], 20)
	if err != nil || bigmath.Text(cdf, 20) != "0.12345678900000000000" {
		t.Errorf("got %v, %v", cdf, err)
	}
}
