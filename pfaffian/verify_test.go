package pfaffian

import (
	"context"
	"errors"
	"io/fs"
	"math/big"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/inversion"
)

const testBits = 200

// halfDrawn returns a drawing of 40×40 with its first twenty values, where either form loses over 100 bits.
func halfDrawn(t *testing.T) *drawing {
	s := must(New(Config{Rows: 40, Cols: 40}))
	return newDrawing(wholeDraw(40, 40), must(s.Sample(t.Context(), Request{}, 60))[:20], testBits)
}

// A countedForm counts the masses that it is asked for.
type countedForm struct {
	form
	masses int
}

func (f *countedForm) mass(ctx context.Context, t *big.Float, prec uint) (mass, error) {
	f.masses++
	return f.form.mass(ctx, t, prec)
}

func TestTwoPrecisionsThatDisagreeStopAnAttemptAtOnce(t *testing.T) {
	d := halfDrawn(t)
	for _, f := range d.forms {
		counted := &countedForm{form: f}
		_, lost, err := d.attempt(t.Context(), counted, big.NewFloat(0.5), d.power(), 128)
		if !errors.Is(err, ziv.ErrImprecise) || lost < 80 || counted.masses != 2 {
			t.Errorf("%T: %v, after %d masses and a loss of %.0f bits", f, err, counted.masses, lost)
		}
	}
}

func TestAnUnderestimatedLossIsRetried(t *testing.T) {
	u := big.NewFloat(0.5)
	want := must(halfDrawn(t).verified(t.Context(), u))
	d := halfDrawn(t)
	d.lossResidual = [2]float64{-1e6, -1e6}
	got, err := d.verified(t.Context(), u)
	if err != nil || bigmath.SharedBits(got, want) < testBits-2 {
		t.Errorf("got %.60g, want %.60g: %v", got, want, err)
	}
}

func TestAHopelessLossEndsAtTheLimit(t *testing.T) {
	d := newDrawing(wholeDraw(2, 2), nil, testBits)
	d.lossResidual = [2]float64{limits.WorkingBits, limits.WorkingBits}
	if _, err := d.verified(t.Context(), big.NewFloat(0.5)); !errors.Is(err, limits.ErrWorkingBits) {
		t.Errorf("got %v", err)
	}
}

func TestPolishTrustsOnlyARootThatBothLawsShare(t *testing.T) {
	d, u := halfDrawn(t), big.NewFloat(0.5)
	root := must(d.verified(t.Context(), u))
	moved := func(bits int) *big.Float {
		return bigmath.New(testBits).Sub(root, new(big.Float).SetMantExp(root, -bits))
	}
	fine, noisy := lawOf(t, 40, 40, d.sigma, 1, 512), lawOf(t, 40, 40, d.sigma, 1, 192)
	got, err := fine.polish(t.Context(), moved(45), u, testBits)
	if err != nil || bigmath.SharedBits(got, root) < testBits-2 {
		t.Errorf("from a close start: %v, %v", got, err)
	}
	if _, err := fine.polish(t.Context(), moved(20), u, testBits); !errors.Is(err, ziv.ErrImprecise) {
		t.Errorf("from a distant start: %v", err)
	}
	if _, err := noisy.polish(t.Context(), moved(45), u, 4*testBits); !errors.Is(err, ziv.ErrImprecise) {
		t.Errorf("on a law with too few bits: %v", err)
	}
}

func TestASearchThatFollowsNoiseIsStopped(t *testing.T) {
	endless := func(ctx context.Context, p inversion.Problem) (*big.Float, error) {
		for i := 0; i < 1000 && ctx.Err() == nil; i++ {
			p.CDF(big.NewFloat(0.5))
		}
		return big.NewFloat(0.5), nil
	}
	_, err := lawOf(t, 2, 2, nil, 0, 64).solve(t.Context(), big.NewFloat(0.5), 1, endless)
	if !errors.Is(err, ziv.ErrImprecise) {
		t.Errorf("got %v", err)
	}
}

func TestANegativeCDFIsABreakdown(t *testing.T) {
	l := lawOf(t, 3, 3, bigmath.RoundAll(lawtest.Rats("0.9"), 64), 1, 128)
	l.whole.Neg(l.whole)
	if _, _, err := l.at(t.Context(), big.NewFloat(0.5)); !errors.Is(err, ziv.ErrImprecise) {
		t.Errorf("got %v", err)
	}
}

func TestAFixedPrecisionThatMergesValuesIsABreakdown(t *testing.T) {
	const nearlyOne = "0.9999999999999999999999999999999999999999"
	requests := map[int]Request{
		1: {Uniforms: lawtest.Rats(nearlyOne)},
		3: {Given: lawtest.Rats("1", nearlyOne)},
	}
	for n, r := range requests {
		if sigma, err := must(New(Config{Rows: n, Cols: n})).SampleAt(t.Context(), r, 53); !errors.Is(err,
			ziv.ErrImprecise) {
			t.Errorf("n = %d: got %v, %v", n, sigma, err)
		}
	}
}

// With powers of two, small terms can vanish alike at both precisions, which then agree.
func TestTheLeastLossCoversWhatAgreementCannotShow(t *testing.T) {
	u := big.NewFloat(0.5)
	for _, given := range [][]*big.Rat{lawtest.Rats("1", "0x1p-300"), lawtest.Rats("0.5", "0x1p-200", "0x1p-400")} {
		want := must(newDrawing(wholeDraw(6, 6), bigmath.RoundAll(given, 64), testBits).verified(t.Context(), u))
		d := newDrawing(wholeDraw(6, 6), bigmath.RoundAll(given, 64), testBits)
		_, logT := d.guess(u)
		zMatrix := d.forms[0]
		prec := bigmath.WholeWords(uint(zMatrix.leastLoss(logT) + searchBits))
		got, _, err := d.attempt(t.Context(), zMatrix, u, d.power(), prec)
		if err != nil || bigmath.SharedBits(got, want) < testBits-2 {
			t.Errorf("given %d values: got %.40g, want %.40g: %v", len(given), got, want, err)
		}
	}
}

func TestAPointThatStartsTooLowRaisesItsPrecision(t *testing.T) {
	point := lawPoint{wholeDraw(30, 30), big.NewRat(8, 9)}
	point.Given = lawtest.Rats("0.99", "0.98", "0.96", "0.9")
	for k := range 2 {
		want := must(point.verified(t.Context(), k, testBits, 1000))
		for _, prec := range []uint{8, testBits - 60} { // the first breaks down, and the second only falls short
			got := must(point.verified(t.Context(), k, testBits, prec))
			if missing := ziv.Missing(got, want, testBits); missing > 0 {
				t.Errorf("form %d from %d bits: %.0f bits are missing", k, prec, missing)
			}
		}
	}
}

func TestALawRefusesAPointThatItCannotHold(t *testing.T) {
	c, given := Config{Rows: 300, Cols: 1e9}, lawtest.Rats("0.5")
	if _, _, err := LawAt(t.Context(), c, given, big.NewRat(1, 10), 5); !errors.Is(err, limits.ErrExponent) {
		t.Errorf("far in the tail: %v", err)
	}
	if _, _, err := LawAt(t.Context(), c, given, big.NewRat(-1, 10), 5); !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("below 0: %v", err)
	}
}
