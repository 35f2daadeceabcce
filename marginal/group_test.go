package marginal

import (
	"errors"
	"fmt"
	"io/fs"
	"math/big"
	"slices"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/ziv"
)

func TestAGroupGivesThePointsOfEachLawAlone(t *testing.T) {
	const digits = 25
	for _, isComplex := range []bool{false, true} {
		c := Config{Rows: 41, Cols: 30, Complex: isComplex, Radius: big.NewRat(3, 2)}
		g := must(NewGroup(c, []int{-1, 2, Any, 17, 1, 17, 18}))
		for _, s := range lawtest.Rats("0", "0.001", "0.9", "1.4999", "1.5") {
			for i, got := range must(g.At(t.Context(), s, digits)) {
				l := g.Laws()[i]
				if want := must(l.At(t.Context(), s, digits)); texts(got, digits) != texts(want, digits) {
					t.Errorf("σ%d at %v: got %v, want %v", l.index, s, texts(got, digits), texts(want, digits))
				}
			}
		}
	}
}

// This size has a band at each end, and one between them on the trapezoidal rule. E‖Δ‖² is nm/(n+m+1).
func TestAllMomentsAddUpToTheFrobeniusNorm(t *testing.T) {
	const n, m, digits = 78, 80, 6
	g := must(NewGroup(Config{Rows: n, Cols: m}, nil))
	bands := g.bands(ziv.Bits(digits))
	middle := newIntegral(bands[1], ziv.Bits(digits))
	if err := middle.narrow(t.Context()); err != nil || len(bands) != 3 || middle.bend == nil {
		t.Fatalf("there are %d bands, or the middle one is not flat", len(bands))
	}
	all, sum := must(g.Moments(t.Context(), digits)), 0.0
	for _, moments := range all {
		values := bigmath.Float64s(moments.values())
		sum += values[0]*values[0] + values[1]*values[1]
	}
	if !near(sum, n*m/(n+m+1.0), 1e-12) {
		t.Errorf("the sum is %v", sum)
	}
	for _, l := range []*Law{bands[1][0], bands[1][len(bands[1])-1]} {
		if !bigmath.RoundAlike(all[l.index-1].values(), must(l.Moments(t.Context(), digits)).values(), digits) {
			t.Errorf("σ%d has other moments alone", l.index)
		}
	}
}

func TestValuesFarApartDoNotShareAGrid(t *testing.T) {
	var got [][]int
	for _, b := range must(NewGroup(Config{Rows: 500, Cols: 500}, []int{-1, 3, Any, 1, 3, 250, 255})).bands(60) {
		got = append(got, []int{b[0].index, len(b)})
	}
	if want := [][]int{{Any, 1}, {1, 2}, {250, 2}, {500, 1}}; fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestALongGroupIsRefusedBeforeItsFirstBand(t *testing.T) {
	g := must(NewGroup(Config{Rows: 20_000, Cols: 20_000}, nil))
	if _, err := g.Moments(t.Context(), 6); !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("got %v", err)
	}
}

func TestCurvesSpanTheirLaws(t *testing.T) {
	g := must(NewGroup(Config{Rows: 9, Cols: 12}, []int{1, 2, 9, Any}))
	for i, c := range must(g.Curves(t.Context())) {
		middle := len(c.Gap) / 2
		exact := must(g.Laws()[i].At(t.Context(), bigmath.OneMinus(new(big.Rat).SetFloat64(c.Gap[middle])), 8))
		want := bigmath.Float64s(exact.values())
		spans := slices.IsSorted(c.CDF) && c.CDF[0] < 0.002 && c.CDF[len(c.CDF)-1] > 0.998 && len(c.CDF) > 15
		if !spans || !near(c.CDF[middle], want[0], 1e-5) || !near(c.Density[middle], want[2], 1e-5) {
			t.Errorf("law %d: %v", i, c)
		}
	}
}
