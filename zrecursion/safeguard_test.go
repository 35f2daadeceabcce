package zrecursion

import (
	"errors"
	"math/big"
	"testing"

	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/spectrum"
)

func TestADrawThatStartsTooLowRaisesItsPrecision(t *testing.T) {
	const bits = 100
	s := newSampler(t, 16, 16)
	want, err := s.Sample(t.Context(), Request{}, 40)
	if err != nil {
		t.Fatal(err)
	}
	for _, prec := range []uint{64, 128} {
		draw := spectrum.Draw{N: 16, M: 16, Top: 16, Key: rng.NewKey(1, "")}
		got, err := newRecursion(s.Config()).solveFrom(t.Context(), draw, bits, prec)
		if err != nil || ziv.SharedDigits(got, want, 28) < 27 {
			t.Errorf("from %d bits: got %.30g, %v", prec, got, err)
		}
	}
}

func TestALawThatStartsTooLowRaisesItsPrecision(t *testing.T) {
	s := newSampler(t, 16, 16)
	given := lawtest.Rats("0.99", "0.97", "0.94", "0.9", "0.85", "0.8", "0.74", "0.67")
	want, err := s.Law(t.Context(), given, 40)
	if err != nil {
		t.Fatal(err)
	}
	l := &Law{recursion: newRecursion(s.Config()), given: given}
	got, err := l.verified(t.Context(), 100, 64+ziv.CheckBits, func(c *conditional) []*big.Float { return c.coefficients() })
	if err != nil || agreement(got, want.Coefficients) < 100 {
		t.Errorf("got %.30g, %v", got, err)
	}
}

// agreement returns the fewest leading bits that corresponding values share.
func agreement(a, b []*big.Float) float64 { return ziv.SharedBits(a, b) }

func TestLimitsOfPrecisionAndRange(t *testing.T) {
	if err := newRecursion(Config{Rows: 2, Cols: 2}).plansFrom(limits.WorkingBits+1, 1)(0).Check(t.Context()); !errors.Is(err, limits.ErrWorkingBits) {
		t.Errorf("got %v", err)
	}
	s := newSampler(t, 2, 1e9)
	if _, err := s.Law(t.Context(), lawtest.Rats("1e-9"), 10); !errors.Is(err, limits.ErrExponent) {
		t.Errorf("for a tiny given value: %v", err)
	}
	s, err := New(Config{Rows: 2, Cols: 1e9, Radius: big.NewRat(1000, 1)})
	if err == nil {
		_, err = s.Law(t.Context(), nil, 10)
	}
	if !errors.Is(err, limits.ErrExponent) {
		t.Errorf("for a radius: %v", err)
	}
}

func TestTheLargestSizeIsWithinTheDefaultLimitOnTime(t *testing.T) {
	s := newSampler(t, MaxRank, MaxRank)
	for digits, refused := range map[int]bool{30: false, 10_000: true} {
		// Too little memory is a fault of the machine.
		if _, _, err := s.Afford(t.Context(), Request{}, spectrum.Accuracy{Digits: digits}); errors.Is(err, limits.ErrTime) != refused {
			t.Errorf("%d digits: %v", digits, err)
		}
	}
}
