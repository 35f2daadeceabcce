package zrecursion

import (
	"context"
	"errors"
	"io/fs"
	"math/big"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/jacobi"
	"github.com/ballsample/ballsample/proof"
	"github.com/ballsample/ballsample/proof/prooftest"
)

func TestRandomAndUnlikelyRequestsAreProved(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 80 {
		q, number := lawtest.RandomRequest(r, 9), r.Uint64()
		d := proof.Draw{Rows: q.N, Cols: q.M, Seed: 1, Number: number, Given: q.Given, Uniforms: q.Uniforms}
		prooftest.Draw(t, d, 1+r.IntN(60), func(ctx context.Context, digits int) ([]*big.Float, error) {
			return newSampler(t, q.N, q.M).Sample(ctx, Request{Draw: number, Given: q.Given, Uniforms: q.Uniforms}, digits)
		})
	}
}

func TestADrawContinuesFromItsOwnValues(t *testing.T) {
	s := newSampler(t, 7, 7)
	whole := sample(t, s, Request{Draw: 3}, 40)
	given := lawtest.Map(whole[:3], func(x *big.Float) *big.Rat { r, _ := x.Rat(nil); return r })
	if bits := agreement(sample(t, s, Request{Draw: 3, Given: given}, 40), whole); bits < 140 {
		t.Errorf("%.0f bits agree", bits)
	}
}

func TestAgreesWithJacobiAt20(t *testing.T) {
	if !*slow {
		t.Skip("needs -slow")
	}
	s := newSampler(t, 20, 20)
	var got [][]float64
	for draw := range uint64(60) {
		got = append(got, bigmath.Float64s(sample(t, s, Request{Draw: draw}, 6)))
	}
	for _, m := range []int{20, 21} {
		other, err := jacobi.New(jacobi.Config{Rows: 20, Cols: m})
		if err != nil {
			t.Fatal(err)
		}
		want := make([][]float64, 5000)
		for draw := range want {
			want[draw] = make([]float64, 20)
			if err := other.Fill(t.Context(), want[draw], uint64(draw)); err != nil {
				t.Fatal(err)
			}
		}
		p := min(lawtest.SameRowsP(got, want),
			lawtest.SpectrumP(got, 20, m, false))
		if (p < lawtest.Level) != (m != 20) {
			t.Errorf("against 20×%d: p = %g", m, p)
		}
	}
}

// Run with -race: the precision is above 1024 bits.
func TestConcurrentDrawsRefineTheSameDraw(t *testing.T) {
	s := newSampler(t, 9, 12)
	want := sample(t, s, Request{}, 500)
	var wg sync.WaitGroup
	for _, digits := range []int{5, 330, 330, 400} {
		wg.Go(func() {
			got, err := s.Sample(t.Context(), Request{}, digits)
			if err != nil || agreement(got, want) < float64(bigmath.Bits(digits)) {
				t.Errorf("%d digits: another draw, or error %v", digits, err)
			}
		})
	}
	wg.Wait()
}

func TestLowPrecisionBreaksDownWithoutPanic(t *testing.T) {
	broke := 0
	for _, size := range [][2]int{{1, 1}, {2, 2}, {5, 5}, {9, 1e6}, {14, 14}} {
		for prec := 2; prec < 70; prec += 3 {
			_, err := newSampler(t, size[0], size[1]).SampleAt(t.Context(), Request{Draw: uint64(prec)}, prec)
			if errors.Is(err, ziv.ErrImprecise) {
				broke++
			} else if err != nil {
				t.Errorf("%v at %d bits: %v", size, prec, err)
			}
		}
	}
	if broke == 0 {
		t.Error("nothing broke down")
	}
}

func TestBadRequests(t *testing.T) {
	for want, r := range map[string]Request{
		"out of order":       {Given: lawtest.Rats("0.5", "0.6")},
		"are equal":          {Given: lawtest.Rats("0.5", "0.50")},
		"1 is out of range":  {Given: lawtest.Rats("1.01")},
		"2 is out of range":  {Given: lawtest.Rats("0.5", "0")},
		"only 3":             {Given: lawtest.Rats("0.5", "0.4", "0.3", "0.2")},
		"need 3":             {Uniforms: lawtest.Rats("0.5")},
		"strictly between 0": {Uniforms: lawtest.Rats("0.5", "1", "0.5")},
	} {
		_, err := newSampler(t, 3, 3).Sample(t.Context(), r, 10)
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	_, err := New(Config{Rows: MaxRank + 1, Cols: 1000})
	if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), "limit of 100") {
		t.Errorf("over the limit: got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := newSampler(t, 40, 40).Sample(ctx, Request{}, 10); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
}
