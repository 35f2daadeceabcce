package bigpoly_test

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/big"
	"testing"

	"pgregory.net/rapid"

	"github.com/ballsample/ballsample/bigpoly"
	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
)

func TestMain(m *testing.M) { lawtest.RunSeeded(m) }

// A fixture is a random rational polynomial, in both forms.
type fixture struct {
	exact        lawtest.Poly
	coefficients bigpoly.Poly
	nodes        []float64
	values       []*big.Float
	basis        *bigpoly.Basis
	prec         uint
	scale        float64 // log₂ of a bound on |p| over [−2, 2]
}

func newFixture(t *rapid.T) fixture {
	degree := rapid.IntRange(0, 24).Draw(t, "degree")
	f := fixture{exact: lawtest.Poly{}, prec: rapid.UintRange(120, 1500).Draw(t, "prec"), scale: float64(degree + 11)}
	for j := range degree + 1 {
		c := big.NewRat(rapid.Int64Range(-1000, 1000).Draw(t, "numerator"),
			rapid.Int64Range(1, 1000).Draw(t, "denominator"))
		f.coefficients = append(f.coefficients, bigmath.New(f.prec).SetRat(c))
		if c.Sign() != 0 {
			f.exact[j] = c
		}
	}
	f.nodes = bigpoly.Nodes(degree + 2 + rapid.IntRange(0, 30).Draw(t, "unused nodes"))[:degree+2]
	f.basis = bigpoly.NewBasis(f.prec)
	for _, x := range f.nodes {
		var err error
		if f.basis, err = f.basis.Extend(big.NewFloat(x)); err != nil {
			t.Fatal(err)
		}
		f.values = append(f.values, bigmath.New(f.prec).SetRat(f.exact.At(new(big.Rat).SetFloat64(x))))
	}
	return f
}

func (f fixture) interpolate(t *rapid.T) *bigpoly.Interpolant {
	p, err := f.basis.Interpolate(f.values)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func (f fixture) point(t *rapid.T) (*big.Float, *big.Rat) {
	x := rapid.OneOf(rapid.SampledFrom(f.nodes), rapid.Map(rapid.IntRange(-1999, 1999), func(k int) float64 {
		return float64(k) / 1000
	})).Draw(t, "x")
	return big.NewFloat(x), new(big.Rat).SetFloat64(x)
}

func log2Error(got *big.Float, want *big.Rat) float64 {
	exact, _ := got.Rat(nil)
	return bigmath.Log2(bigmath.New(64).SetRat(exact.Sub(exact, want)))
}

func TestBothFormsAgreeWithRationals(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := newFixture(t)
		p := f.interpolate(t)
		x, exactX := f.point(t)
		allowed := f.scale + float64(len(f.nodes)) + 16 - float64(f.prec)
		check := func(what string, got *big.Float, want *big.Rat) {
			if e := log2Error(got, want); e > allowed {
				t.Errorf("%s is off by 2^%.0f, allowed 2^%.0f", what, e, allowed)
			}
		}
		value, slope := f.coefficients.Eval(x, f.prec)
		check("Poly's value", value, f.exact.At(exactX))
		check("Poly's slope", slope, f.exact.Derivative().At(exactX))
		value, slope = p.Eval(x)
		check("Interpolant's value", value, f.exact.At(exactX))
		check("Interpolant's slope", slope, f.exact.Derivative().At(exactX))
		for j, c := range p.Poly() {
			want, _ := f.coefficients[j].Rat(nil)
			check(fmt.Sprint("coefficient ", j), c, want)
		}
	})
}

func TestSpareValueRevealsAnError(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := newFixture(t)
		x, exactX := f.point(t)
		if clean := f.interpolate(t).Log2Error(x); clean > f.scale+float64(len(f.nodes))+24-float64(f.prec) {
			t.Errorf("exact values are said to be off by 2^%.0f", clean)
		}
		spoiled := f.values[rapid.IntRange(0, len(f.values)-2).Draw(t, "node")]
		spoiled.Add(spoiled, big.NewFloat(0x1p-30))
		p := f.interpolate(t)
		value, _ := p.Eval(x)
		if actual, estimate := log2Error(value, f.exact.At(exactX)), p.Log2Error(x); actual > estimate+1 {
			t.Errorf("off by 2^%.1f, estimated 2^%.1f", actual, estimate)
		}
	})
}

func TestCancellation(t *testing.T) {
	p, x := bigpoly.Poly{bigmath.Int(1), bigmath.Int(-2), bigmath.Int(1)}, big.NewFloat(0.5) // (1−x)²
	value, _ := p.Eval(x, 64)
	if got := p.Cancellation(x, value); math.Abs(got-math.Log2(9)) > 1e-12 {
		t.Errorf("got %v bits, want log₂ 9", got)
	}
}

func TestBadArguments(t *testing.T) {
	_, repeated := bigpoly.NewBasis(64).Extend(bigmath.Int(1), bigmath.Int(1))
	_, tooFew := bigpoly.NewBasis(64).Interpolate(nil)
	if !errors.Is(repeated, fs.ErrInvalid) || !errors.Is(tooFew, fs.ErrInvalid) {
		t.Errorf("got %v and %v", repeated, tooFew)
	}
}
