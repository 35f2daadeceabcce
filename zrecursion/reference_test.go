package zrecursion

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"math/big"
	"os"
	"testing"

	"github.com/ballsample/ballsample/internal/bigmath"
	"github.com/ballsample/ballsample/internal/lawtest"
)

var slow = flag.Bool("slow", false, "also run the reference vectors above n = 32")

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

// The vectors come from an independent Pfaffian computation.
func TestReferenceVectors(t *testing.T) {
	data, err := os.ReadFile("../testdata/sigma-from-uniforms.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(data) {
		var v struct {
			N, M            int
			Uniforms, Sigma []string
		}
		if err := json.Unmarshal(line, &v); err != nil {
			t.Fatal(err)
		}
		t.Run(fmt.Sprintf("%dx%d", v.N, v.M), func(t *testing.T) {
			if v.N > 32 && !*slow {
				t.Skip("needs -slow")
			}
			s := newSampler(t, v.N, v.M)
			for _, digits := range []int{12, 50} {
				got := sample(t, s, Request{Uniforms: lawtest.Rats(v.Uniforms...)}, digits)
				for i, want := range roundAll(lawtest.Rats(v.Sigma...), 300) {
					if got, want := bigmath.Text(got[i], digits), bigmath.Text(want, digits); got != want {
						t.Errorf("σ%d = %s, want %s", i+1, got, want)
					}
				}
			}
		})
	}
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
