package roots

import (
	"errors"
	"math/big"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/ziv"
)

// These tests force the guards. Package marginal tests the values.

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func rat(text string) *big.Rat { return lawtest.Rats(text)[0] }

func shape(n, m int) *Ensemble { return &Ensemble{N: n, M: m, Workers: 1} }

func TestAValuePickedAtRandomRaisesTooLowAPrecision(t *testing.T) {
	const bits = 100
	e, s := shape(30, 40), bigmath.OneMinus(rat("1e-40")) // where the survival cancels 130 bits
	got, want := must(e.anyVerified(t.Context(), s, bits, 64)), must(e.AnyAt(t.Context(), s, 2*bits))
	if agreed := ziv.SharedBits(got.Values(), want.Values()); agreed < bits {
		t.Errorf("%.0f bits are right", agreed)
	}
}

func TestTooLowAPrecisionIsRaised(t *testing.T) {
	const bits = 100
	e, s := shape(40, 41), rat("0.6")
	want := must(e.NewProblem(s, 1).Solve(t.Context(), 2*bits)).split(1)
	for name, spoil := range map[string]func(*Problem){
		"guard": func(p *Problem) { p.extra = -70 },
		"depth": func(p *Problem) { p.depth = 0 },
	} {
		p := e.NewProblem(s, 1)
		spoil(p)
		if got := must(p.Solve(t.Context(), bits)).split(1); bigmath.SharedBits(got.Survival, want.Survival) < bits {
			t.Errorf("with too little %s the survival is %v, want %v", name, got.Survival, want.Survival)
		}
	}
}

func TestARootTooNearOneForThePrecisionStopsARun(t *testing.T) {
	p := shape(40, 41).NewProblem(rat("0.6"), 1)
	p.depth = 0
	if _, err := p.Run(t.Context(), 100); !errors.Is(err, ziv.ErrImprecise) || p.depth < 100 {
		t.Errorf("got %v, and a depth of %.0f", err, p.depth)
	}
}

// With a few bits, sums cancel to exactly 0, and dividing by them would panic.
func TestTotalCancellationIsABreakdown(t *testing.T) {
	broke := 0
	for n := 2; n <= 12; n++ {
		for prec := uint(2); prec < 8; prec++ {
			for tenths := int64(1); tenths < 10; tenths++ {
				p := shape(n, n+n%3).NewProblem(big.NewRat(tenths, 10), 1)
				if _, err := p.find(t.Context(), 30, prec); errors.Is(err, ziv.ErrImprecise) {
					broke++
				} else if err != nil {
					t.Fatal(err)
				}
			}
		}
	}
	if broke == 0 {
		t.Error("nothing broke down")
	}
}

func TestAnEigenvalueThatNeverSettlesIsABreakdown(t *testing.T) {
	p := shape(9, 9).NewProblem(rat("0.5"), 1)
	o := must(p.newOperator(t.Context(), p.s, 128))
	chi := p.eigenvalue(3)
	for k := range o.inverseOff { // so that the recurrence belongs to no symmetric matrix
		o.inverseOff[k].Neg(&o.inverseOff[k])
	}
	if err := o.refine(t.Context(), p.guide, chi, new(eigenvector)); !errors.Is(err, ziv.ErrImprecise) {
		t.Errorf("got %v", err)
	}
}

func TestTheDepthOfARootIsForeseen(t *testing.T) {
	points := append(lawtest.Rats("0.05", "0.5", "0.9", "0.999"), bigmath.OneMinus(rat("1e-9")), bigmath.OneMinus(rat("1e-40")))
	for _, size := range [][2]int{{1, 1}, {2, 2}, {3, 5}, {5, 1e9}, {24, 24}, {20, 400}} {
		n := size[0]
		for _, s := range points {
			for _, threshold := range []int{1, (n + 1) / 2, n} {
				p := shape(n, size[1]).NewProblem(s, threshold)
				for _, r := range must(p.find(t.Context(), 10, p.precision(30))) {
					if r.j == threshold-1 && r.j < p.below && !(r.depth() < p.depth && p.depth < 1.02*r.depth()+8) {
						t.Errorf("%v at %v: root %d has the depth %.1f, not %.1f", size, s, r.j, r.depth(), p.depth)
					}
				}
			}
		}
	}
}
