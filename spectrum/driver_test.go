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
	"github.com/ballsample/ballsample/internal/sys/limits"
)

const hour = float64(time.Hour)

// A stub is a form whose values are 1/2, 1/3, …. Its estimate is so many hours for each value and each 1000
// bits, and if retry is set it then plans another attempt of that many hours.
type stub struct {
	name         string
	hours, retry float64
	calls        *[]string
}

func (s stub) open(*Request) (Form, error) {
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
	return Form{Name: s.name, Inverts: true, Solve: solve, Unchecked: solve, Cost: cost, Timed: true}, nil
}

func driverOf(t *testing.T, r Request, calls *[]string, stubs []stub, others ...Opener) *Driver {
	var forms []Opener
	for _, s := range stubs {
		s.calls = calls
		forms = append(forms, s.open)
	}
	d, err := New(r, forms, others...)
	if err != nil {
		t.Fatal(err)
	}
	return d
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
		_, err := driverOf(t, Request{Rows: 1, Cols: 1}, &calls, c.stubs).Digits(t.Context(), 0, 5)
		if got := strings.Join(calls, " "); got != c.want || errors.Is(err, fs.ErrInvalid) != c.refused {
			t.Errorf("%v: ran %q, and got %v", c.stubs, got, err)
		}
	}
}

func TestAFixedPrecisionKeepsToTheNamedForm(t *testing.T) {
	var calls []string
	stubs := []stub{{name: "named", hours: 0.5}, {name: "faster", hours: 0.1}}
	_, digits, err := driverOf(t, Request{Rows: 1, Cols: 1, Prec: 100}, &calls, stubs).Decimals(t.Context(), 0)
	if err != nil || digits != 30 || !slices.Equal(calls, []string{"named", "faster"}) {
		t.Errorf("ran %v, and got %d digits: %v", calls, digits, err)
	}
}

func TestEveryPieceOfAdviceWorks(t *testing.T) {
	var calls []string
	named := []stub{{name: "slow", hours: 0.1}}
	others := []Opener{stub{"fast", 0.01, 0, &calls}.open, stub{"slower", 1, 0, &calls}.open}
	r := Request{Rows: 99, Cols: 99, Top: 8, Digits: 400}
	_, _, err := driverOf(t, r, &calls, named, others...).Survey(t.Context(), 1)
	const want = "allow that with --max-hours 3.2, or use fast for the same draws, " +
		"or ask sigma for at most --top 5, or ask for at most 291 digits"
	if !errors.Is(err, fs.ErrInvalid) || !strings.HasSuffix(err.Error(), want) {
		t.Fatalf("got %v", err)
	}
	for _, c := range []struct {
		hours       float64
		top, digits int
		works       bool
	}{{3.2, 8, 400, true}, {1, 5, 400, true}, {1, 6, 400, false}, {1, 8, 291, true}, {1, 8, 292, false}} {
		r.Top, r.Digits = c.top, c.digits
		_, _, err := driverOf(t, r, &calls, named).Decimals(limits.WithHours(t.Context(), c.hours), 0)
		if err == nil != c.works {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func TestUniformsAreCutToTheValuesToDraw(t *testing.T) {
	for _, uniforms := range [][]*big.Rat{
		lawtest.Rats("0.2", "0.3"), lawtest.Rats("0.1", "0.2", "0.3"),
		lawtest.Rats("0.2", "0.3", "0.4", "0.5", "0.6"), lawtest.Rats("0.1", "0.2", "0.3", "0.4", "0.5", "0.6"),
	} {
		d := driverOf(t, Request{Rows: 6, Cols: 9, Top: 3}, nil, []stub{{}}).With(lawtest.Rats("0.9"), uniforms)
		if draw, err := d.draw(0); err != nil || fmt.Sprint(draw.Uniforms) != "[1/5 3/10]" {
			t.Errorf("%v became %v: %v", uniforms, draw.Uniforms, err)
		}
	}
}
