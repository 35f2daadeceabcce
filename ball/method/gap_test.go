package method

import (
	"errors"
	"math/big"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/spectrum"
)

func opened(t *testing.T, name string, c spectrum.Config) *spectrum.Sampler {
	t.Helper()
	s, err := Job{Use: Sigma, Method: name, Config: c}.Open()
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestAGapHasDigitsOfItsOwn(t *testing.T) {
	const digits = 20
	radius := big.NewRat(2, 3)
	for _, name := range Names(Sigma, (*Method).Exact) {
		c := spectrum.Config{Rows: 4, Cols: 1e8, Radius: radius, Seed: 1}
		sigma, err := opened(t, name, c).Digits(t.Context(), 0, 3*digits)
		c.Gap = true
		gaps, gapErr := opened(t, name, c).Digits(t.Context(), 0, digits)
		floats := make([]float64, 4)
		if err := errors.Join(err, gapErr, opened(t, name, c).Fill(t.Context(), floats, 0)); err != nil {
			t.Fatal(err)
		}
		for i, value := range sigma {
			want := bigmath.New(value.Prec()).SetRat(radius)
			nearest, _ := want.Sub(want, value).Float64()
			if texts(digits, gaps[i]) != texts(digits, want) || floats[i] != nearest {
				t.Errorf("%s: gap %d is %v and %v, want %v", name, i+1, gaps[i], floats[i], want)
			}
		}
	}
}

// At 1×1 the value is its uniform, times the radius.
func TestGapsThatAreTinyZeroOrOnATie(t *testing.T) {
	for _, c := range []struct {
		rows            int
		radius          string
		given, uniforms []*big.Rat
		want            string
	}{
		{1, "1", nil, rats("0." + nines + "6543"), "3e-101"},
		{1, "1", nil, rats("0.75"), "0.2"},
		{1, "1", nil, rats("0.65"), "0.4"},
		{1, "1", nil, rats("0.74" + nines), "0.3"},
		{1, "1", nil, rats("0.65" + zeros + "1"), "0.3"},
		{1, "0.35", nil, rats("1e-300"), "0.3"},
		{2, "3", rats("3", "2.85"), nil, "0,0.2"},
		{2, "1", rats("1"), rats("11/16"), "0,0.5"},
	} {
		s := opened(t, "pfaffian", spectrum.Config{Rows: c.rows, Cols: c.rows, Radius: rats(c.radius)[0], Gap: true})
		r := spectrum.Request{Given: c.given, Uniforms: c.uniforms}
		gaps, err := s.Sample(t.Context(), r, 1)
		err = errors.Join(err, s.Floats(t.Context(), make([]float64, c.rows), r, spectrum.Accuracy{}))
		if got := texts(1, gaps...); got != c.want || err != nil {
			t.Errorf("%+v: got %s: %v", c, got, err)
		}
	}
}

func TestAGapThatUnderflowsIsAnError(t *testing.T) {
	s := opened(t, "pfaffian", spectrum.Config{Rows: 1, Cols: 1, Gap: true})
	r := spectrum.Request{Uniforms: rats("0." + nines + nines + nines + nines)}
	if err := s.Floats(t.Context(), []float64{0}, r, spectrum.Accuracy{}); !errors.Is(err, spectrum.ErrUnderflow) {
		t.Errorf("got %v", err)
	}
}

func TestAGapIsRefusedWithoutCorrectDigits(t *testing.T) {
	_, err := Job{Use: Sigma, Method: "published", Config: spectrum.Config{Rows: 4, Cols: 4, Gap: true}}.Choose()
	if err == nil || !strings.Contains(err.Error(), "a gap needs correct digits") {
		t.Errorf("got %v", err)
	}
}
