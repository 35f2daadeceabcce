package fredholm

import (
	"context"
	"errors"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/pfaffian"
)

func constant(n int, u string) Request { return Request{Uniforms: slices.Repeat(rats(u), n)} }

func oneUniform(n, i int, u string) Request {
	r := constant(n, "0.5")
	r.Uniforms[i] = rats(u)[0]
	return r
}

func TestUnlikelyInputNeverGoesWrong(t *testing.T) {
	t.Parallel()
	nearlyOne := "0." + strings.Repeat("9", 25)
	for i, c := range []struct {
		n, m int
		r    Request
		// unsafe says that one run in float64 is wrong, so that the case needs the safeguards.
		unsafe bool
	}{
		{30, 30, constant(30, "0.9"), true},
		{9, 40, constant(9, "0.001"), true},
		{7, 1e9, constant(7, "0.999999"), true},
		{12, 12, oneUniform(12, 6, "1e-12"), true},
		{12, 12, oneUniform(12, 5, nearlyOne), true},
		{12, 12, oneUniform(12, 0, "1e-300"), false},
		// One panel holds all the values here, and the two runs differ only in their nodes.
		{2, 2, oneUniform(2, 1, "1e-8"), true},
		{3, 3, oneUniform(3, 1, "1e-8"), true},
		{3, 3, oneUniform(3, 1, "1e-40"), true},
		{8, 8, Request{Given: rats("1", nearlyOne)}, false},
		{8, 8, Request{Given: rats("0.9", "0.8", "0.79999999999999999999")}, true},
		{8, 9, Request{Given: rats("0.9", "0.2")}, true},
		{8, 9, Request{Given: rats("1e-30")}, false},
	} {
		s := sampler(c.n, c.m)
		want := must(s.pointwise().Sample(t.Context(), c.r, 20))
		if got := filled(t, s, c.r); distance(got, want) > Tolerance {
			t.Errorf("case %d: got %v, want %.17g", i, got, want)
		}
		once, err := s.SampleAt(t.Context(), c.r, 53)
		if c.unsafe && err == nil && ziv.SharedDigits(once, want, 9) == 9 && c.m < 1e9 {
			t.Errorf("case %d is too easy", i)
		}
		s.expectProved(t, c.r, 12)
	}
}

func TestTooFewNodesAreNoticed(t *testing.T) {
	p := must(drawOf(40, 60).newProblem(t.Context(), 53))
	coarse := p.layout(0)
	coarse.spareNodes = -14
	draws := [][]*big.Float{must(p.run(t.Context(), coarse, 53, 1)), must(p.run(t.Context(), p.layout(1), 53, 1))}
	if _, missing, _ := judgeFloats(t.Context(), p, draws); missing <= 0 {
		t.Errorf("the runs pass, with %.0f bits to spare", -missing)
	}
}

func TestFourRunsSettleWhatTwoLeaveInDoubt(t *testing.T) {
	p := must(drawOf(10, 10).newProblem(t.Context(), 53))
	for _, c := range []struct {
		first, second float64 // errors, in units of Tolerance
		passes        bool
	}{{0, 0.01, true}, {-0.1, 0.1, true}, {0, 0.5, false}, {2, 2.1, false}} {
		draws := must(p.runTwice(t.Context(), 0, 53))
		for i, err := range []float64{c.first, c.second} {
			draws[i][4].Add(draws[i][4], big.NewFloat(err*Tolerance))
		}
		if _, missing, err := judgeFloats(t.Context(), p, draws); err != nil || missing <= 0 != c.passes {
			t.Errorf("%+v: %.1f bits are missing: %v", c, missing, err)
		}
	}
}

func TestRunsMustAlsoAgreeOnSmallValuesAndSmallGaps(t *testing.T) {
	for _, runs := range [][2][]*big.Rat{
		{rats("0.9", "1e-13"), rats("0.9", "2e-13")},
		{rats("0.9", "0.8999999999999"), rats("0.9", "0.8999999999998")},
	} {
		if _, excess := meanAndExcess([][]*big.Float{bigmath.RoundAll(runs[0], 64),
			bigmath.RoundAll(runs[1], 64)}); excess < 0 {
			t.Errorf("%v pass", runs)
		}
	}
}

func TestDigitsThatStartTooLowRaiseTheirPrecision(t *testing.T) {
	bits, attempts := ziv.Bits(20), 0
	count := func(ctx context.Context, p *problem, draws [][]*big.Float) ([]*big.Float, float64, error) {
		attempts++
		return judgeBits(bits)(ctx, p, draws)
	}
	got := must(drawOf(8, 8).verified(t.Context(), bits, 60, count))
	want := must(sampler(8, 8).pointwise().Digits(t.Context(), 0, 30))
	if attempts < 2 || ziv.SharedDigits(got, want, 26) < 26 {
		t.Errorf("after %d attempts: got %.30g, want %.30g", attempts, got, want)
	}
}

// This form cannot cross so wide a gap at any precision, and its estimate does not know that.
func TestAGapThatItCannotCrossGoesToPfaffian(t *testing.T) {
	c := Config{Rows: 8, Cols: 9}
	for _, r := range []Request{{Given: rats("0.9", "1e-4")}, {Given: rats("0.9", "1e-30")}} {
		got, want := must(must(New(c)).Sample(t.Context(), r, 12)), must(must(pfaffian.New(c)).Sample(t.Context(), r, 12))
		if !bigmath.RoundAlike(got, want, 12) {
			t.Errorf("got %.12g, want %.12g", got, want)
		}
	}
}

func TestAPairBelowItsOuterPanelWaitsForTheNext(t *testing.T) {
	s := subjectOf(Config{Rows: 200, Cols: 300}, 28)
	for _, i := range []int{17, 19} { // about the last of the first outer panel
		r := oneUniform(28, i, "1e-9")
		if got := distance(filled(t, s, r), must(s.pointwise().Sample(t.Context(), r, 12))); got > Tolerance {
			t.Errorf("with a gap before value %d, the error is %g", i+1, got)
		}
	}
}

func TestARunBreaksDownRatherThanGoOn(t *testing.T) {
	merged := Request{Given: rats("0.9", "0.8", "0.7"+strings.Repeat("9", 60))}
	if sigma, err := sampler(5, 5).SampleAt(t.Context(), merged, 53); !errors.Is(err, ziv.ErrImprecise) {
		t.Errorf("given values that rounding has merged gave %v, %v", sigma, err)
	}
	p := must(drawOf(20, 20).newProblem(t.Context(), 53))
	p.mostNodes = 10
	if sigma, err := p.run(t.Context(), p.layout(0), 53, 1); !errors.Is(err, ziv.ErrImprecise) {
		t.Errorf("a panel with too many nodes gave %v, %v", sigma, err)
	}
}
