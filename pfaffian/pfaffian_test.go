package pfaffian

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math/big"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/jacobi"
	"github.com/ballsample/ballsample/proof"
	"github.com/ballsample/ballsample/proof/prooftest"
	"github.com/ballsample/ballsample/spectrum"
)

var (
	slow   = flag.Bool("slow", false, "push jacobi draws through the laws at n = 128, not 24")
	trials = flag.Int("trials", 150, "random requests to put to the proof")
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestReferenceVectors(t *testing.T) {
	lawtest.ReferenceVectors(t, func(t *testing.T, n, m int, uniforms []*big.Rat, digits int) []*big.Float {
		return must(must(New(Config{Rows: n, Cols: m})).Sample(t.Context(), Request{Uniforms: uniforms}, digits))
	})
}

func wholeDraw(n, m int) spectrum.Draw { return spectrum.Draw{N: n, M: m, Top: n, Workers: 2} }

// lawOf returns the law that follows the given values, by one of the two forms.
func lawOf(t *testing.T, n, m int, given []*big.Float, which int, prec uint) *law {
	d := newDrawing(wholeDraw(n, m), given, prec)
	must(0, d.forms[which].prepare(t.Context(), prec))
	return must(newLaw(t.Context(), d.forms[which], d.upper(), prec))
}

func TestBothFormsAgreeWithExactRationals(t *testing.T) {
	const prec = 512
	values := lawtest.Rats("0.99", "0.9", "0.75", "0.7", "1/3", "0.01")
	for n := 1; n <= 6; n++ {
		for _, m := range []int{n, n + 1, n + 30} {
			for i := range n {
				exact, s := lawtest.IntegratedCDF(n, m, values[:i]), values[i]
				want := bigmath.RoundAll([]*big.Rat{exact.At(s), exact.Derivative().At(s)}, prec)
				for which := range 2 {
					rounded := bigmath.RoundAll(values, prec)
					cdf, pdf, err := lawOf(t, n, m, rounded[:i], which, prec).at(t.Context(), rounded[i])
					if err != nil || min(bigmath.SharedBits(cdf, want[0]), bigmath.SharedBits(pdf, want[1])) < 350 {
						t.Errorf("%d×%d, σ%d, form %d: got %.10g and %.10g, want %.10g; %v",
							n, m, i+1, which, cdf, pdf, want, err)
					}
				}
			}
		}
	}
}

func TestRandomAndUnlikelyRequestsAreProved(t *testing.T) {
	for trial := range uint64(*trials) {
		r := rand.New(rand.NewPCG(trial, 1))
		q, number := lawtest.RandomRequest(r, 14), r.Uint64()
		s := must(New(Config{Rows: q.M, Cols: q.N, Seed: trial, Name: "w"}))
		d := proof.Draw{Rows: q.N, Cols: q.M, Seed: trial, Name: "w", Number: number, Given: q.Given, Uniforms: q.Uniforms}
		prooftest.Draw(t, d, 1+r.IntN(70), func(ctx context.Context, digits int) ([]*big.Float, error) {
			return s.Sample(ctx, Request{Draw: number, Given: q.Given, Uniforms: q.Uniforms}, digits)
		})
	}
}

func TestJacobiDrawsAreUniformUnderTheseLaws(t *testing.T) {
	n, right, wrong := 24, 30, 30
	if *slow {
		n, right, wrong = 128, 12, 3
	}
	// Draws of a ball that is a little wider must fail.
	for m, count := range map[int]int{n: right, n + n/6: wrong} {
		sampler, sigma := must(jacobi.New(jacobi.Config{Rows: n, Cols: m, Seed: 1})), make([]float64, n)
		var u []float64
		for draw := range uint64(count) {
			must(0, sampler.Fill(t.Context(), sigma, draw))
			values := lawtest.Map(sigma, big.NewFloat)
			for i, s := range values {
				cdf, _, err := lawOf(t, n, n, values[:i], min(1, 5*i/(3*n)), uint(8*n+192)).at(t.Context(), s)
				u = append(u, bigmath.Float64s([]*big.Float{must(cdf, err)})[0])
			}
		}
		if p := lawtest.UniformP(u); (p > lawtest.Level) != (m == n) {
			t.Errorf("%d×%d draws: p = %g", n, m, p)
		} else {
			t.Logf("%d×%d draws: p = %.2g", n, m, p)
		}
	}
}

func TestDrawsDependOnlyOnTheRequest(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(5))
	draw := func(workers int) []*big.Float {
		return must(must(New(Config{Rows: 30, Cols: 40, Workers: workers})).Sample(t.Context(), Request{}, 20))
	}
	if !slices.EqualFunc(draw(1), draw(5), func(x, y *big.Float) bool { return x.Cmp(y) == 0 }) {
		t.Error("the workers changed a bit")
	}
}

func TestLowPrecisionBreaksDownWithoutPanic(t *testing.T) {
	broke := 0
	for _, size := range [][2]int{{1, 1}, {2, 2}, {5, 5}, {9, 1e6}, {14, 14}} {
		for prec := 2; prec < 70; prec += 3 {
			r := Request{
				Draw:  uint64(prec),
				Given: lawtest.HardValues(rand.New(rand.NewPCG(uint64(prec), 0)), prec%min(3, size[0])),
			}
			_, err := must(New(Config{Rows: size[0], Cols: size[1]})).SampleAt(t.Context(), r, prec)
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

func TestRefusalsAndCancellation(t *testing.T) {
	s := must(New(Config{Rows: MaxRank, Cols: MaxRank}))
	_, tooLarge := New(Config{Rows: MaxRank + 1, Cols: 1000})
	_, disordered := s.Sample(t.Context(), Request{Given: lawtest.Rats("0.5", "0.6")}, 10)
	if !errors.Is(tooLarge, fs.ErrInvalid) || !errors.Is(disordered, fs.ErrInvalid) {
		t.Errorf("got %v and %v", tooLarge, disordered)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := s.Sample(ctx, Request{}, 10); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkSample(b *testing.B) {
	for _, size := range [][2]int{{4, 4}, {19, 19}, {64, 64}, {64, 1e6}} {
		b.Run(fmt.Sprintf("%dx%d", size[0], size[1]), func(b *testing.B) {
			s := must(New(Config{Rows: size[0], Cols: size[1]}))
			for draw := uint64(0); b.Loop(); draw++ {
				must(s.Sample(b.Context(), Request{Draw: draw}, 17))
			}
		})
	}
}
