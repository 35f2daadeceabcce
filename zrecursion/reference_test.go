package zrecursion

import (
	"flag"
	"fmt"
	"math/big"
	"testing"

	"github.com/ballsample/ballsample/internal/num/lawtest"
)

var slow = flag.Bool("slow", false, "also run the tests that take long")

func newSampler(t testing.TB, n, m int) *Sampler {
	t.Helper()
	s, err := New(Config{Rows: n, Cols: m, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func sample(t testing.TB, s *Sampler, r Request, digits int) []*big.Float {
	t.Helper()
	sigma, err := s.Sample(t.Context(), r, digits)
	if err != nil {
		t.Fatal(err)
	}
	return sigma
}

func TestReferenceVectors(t *testing.T) {
	lawtest.ReferenceVectors(t, func(t *testing.T, n, m int, uniforms []*big.Rat, digits int) []*big.Float {
		if n > 32 && !*slow {
			t.Skip("needs -slow")
		}
		return sample(t, newSampler(t, n, m), Request{Uniforms: uniforms}, digits)
	})
}

func BenchmarkSample(b *testing.B) {
	for _, size := range [][2]int{{4, 4}, {19, 19}, {32, 32}, {32, 1e6}} {
		b.Run(fmt.Sprintf("%dx%d", size[0], size[1]), func(b *testing.B) {
			b.ReportAllocs()
			s := newSampler(b, size[0], size[1])
			for draw := uint64(0); b.Loop(); draw++ {
				sample(b, s, Request{Draw: draw}, 17)
			}
		})
	}
}
