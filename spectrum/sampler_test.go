package spectrum

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/big"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/ziv"
)

const hour = float64(time.Hour)

// A stub is a form whose values are 1/2, 1/3, …. Its estimate is so many hours for each value and each 1000
// bits, and if retry is set it then plans another attempt of that many hours.
type stub struct {
	name         string
	hours, retry float64
	calls        *[]string
}

func (s stub) open(Config) (Form, error) {
	solve := func(ctx context.Context, d Draw, bits uint) (sigma []*big.Float, _ error) {
		*s.calls = append(*s.calls, s.name)
		for i := range d.Top {
			sigma = append(sigma, bigmath.New(bits).SetRat(big.NewRat(1, int64(i)+2)))
		}
		return sigma, ziv.Plan{Nanos: s.retry * hour}.Check(ctx)
	}
	cost := func(d Draw, goal Goal) Cost {
		return Cost{Time: []Term{{"values", float64(d.Top) * math.Ceil(float64(goal.Bits)/1000), s.hours * hour}}}
	}
	return Form{Name: s.name, Recursion: true, Uniforms: true, Solve: solve, Unchecked: solve, Cost: cost}, nil
}

func samplerOf(t *testing.T, c Config, calls *[]string, stubs []stub) *Sampler {
	var forms []Opener
	for _, s := range stubs {
		s.calls = calls
		forms = append(forms, s.open)
	}
	s, err := New(c, forms[0], forms[1:]...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestTheFastestFormRunsAndYieldsIfItFallsBehind(t *testing.T) {
	for _, c := range []struct {
		stubs   []stub
		want    string
		refused bool
	}{
		{[]stub{{name: "a", hours: 0.1}, {name: "b", hours: 0.2}}, "a", false},
		{[]stub{{name: "a", hours: 5}, {name: "b", hours: 0.2}}, "b", false},
		{[]stub{{name: "a", hours: 0.1, retry: 0.15}, {name: "b", hours: 0.2}}, "a", false},
		{[]stub{{name: "a", hours: 0.1, retry: 0.3}, {name: "b", hours: 0.2}}, "a b", false},
		{[]stub{{name: "a", hours: 0.1, retry: 2}, {name: "b", hours: 3}}, "a", true},
		{[]stub{{name: "a", hours: 2}, {name: "b", hours: 3}}, "", true},
	} {
		var calls []string
		_, err := samplerOf(t, Config{Rows: 1, Cols: 1}, &calls, c.stubs).Digits(t.Context(), 0, 5)
		if got := strings.Join(calls, " "); got != c.want || errors.Is(err, fs.ErrInvalid) != c.refused {
			t.Errorf("%v: ran %q, and got %v", c.stubs, got, err)
		}
	}
}

func TestAFixedPrecisionKeepsToTheNamedForm(t *testing.T) {
	var calls []string
	stubs := []stub{{name: "named", hours: 0.5}, {name: "faster", hours: 0.1}}
	_, digits, err := samplerOf(t, Config{Rows: 1, Cols: 1}, &calls, stubs).Measure(t.Context(), Request{}, 100)
	if err != nil || digits != 30 || !slices.Equal(calls, []string{"named", "faster"}) {
		t.Errorf("ran %v, and got %d digits: %v", calls, digits, err)
	}
}

func TestAFormIsAskedOnlyForWhatItOffers(t *testing.T) {
	floatsOnly := func(Config) (Form, error) {
		return Form{Name: "plain", Fill: func(context.Context, Draw, []float64) error { return nil }}, nil
	}
	s, _ := New(Config{Rows: 1, Cols: 1}, floatsOnly)
	half, ctx := lawtest.Rats("0.5"), t.Context()
	failure := func(_ any, err error) error { return err }
	for want, err := range map[string]error{
		"real only":         failure(New(Config{Rows: 1, Cols: 1, Complex: true}, floatsOnly)),
		"must be positive":  failure(New(Config{Rows: 1, Cols: 1, Radius: new(big.Rat)}, floatsOnly)),
		"no given values":   s.Floats(ctx, []float64{0}, Request{Given: half}, Accuracy{}),
		"no uniforms":       s.Floats(ctx, []float64{0}, Request{Uniforms: half}, Accuracy{}),
		"no correct digits": failure(s.Digits(ctx, 0, 5)),
		"float64 alone":     failure(s.SampleAt(ctx, Request{}, 64)),
	} {
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
}

func TestUniformsAreCutToTheValuesToDraw(t *testing.T) {
	for _, uniforms := range [][]*big.Rat{
		lawtest.Rats("0.2", "0.3"), lawtest.Rats("0.1", "0.2", "0.3"),
		lawtest.Rats("0.2", "0.3", "0.4", "0.5", "0.6"), lawtest.Rats("0.1", "0.2", "0.3", "0.4", "0.5", "0.6"),
	} {
		r := Request{Given: lawtest.Rats("0.9"), Uniforms: uniforms}
		if draw, err := (Config{Rows: 6, Cols: 9, Top: 3}).Resolve(r); err != nil || fmt.Sprint(draw.Uniforms) != "[1/5 3/10]" {
			t.Errorf("%v became %v: %v", uniforms, draw.Uniforms, err)
		}
	}
}
