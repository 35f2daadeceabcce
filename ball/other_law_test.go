package ball

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/lawtest"
)

// moduliNorm is a norm of a row-major matrix, computed from its definition.
func moduliNorm(norm Norm, p float64, cols int, z []complex128) float64 {
	moduli := lawtest.Map(z, cmplx.Abs)
	if p > 0 {
		largest := floats.Max(moduli)
		floats.Scale(1/largest, moduli)
		return largest * floats.Norm(moduli, p)
	}
	sums := make([]float64, len(z))
	for k, modulus := range moduli {
		if norm == Induced1 {
			sums[k%cols] += modulus
		} else {
			sums[k/cols] += modulus
		}
	}
	return floats.Max(sums)
}

var norms = map[Norm]float64{
	Entrywise(1):           1,
	Entrywise(1.5):         1.5,
	Frobenius:              2,
	Entrywise(7):           7,
	Entrywise(1e6):         1e6,
	Entrywise(math.Inf(1)): math.Inf(1),
	Induced1:               0,
	InducedInf:             0,
}

// entriesOf returns each draw's entries, as complex numbers even if they are real.
func entriesOf(t *testing.T, s *Sampler, count int, isComplex bool) [][]complex128 {
	rows, cols := s.Dims()
	var all []complex128
	var err error
	if isComplex {
		err = Stream(t.Context(), s, 0, count, func(z []complex128) error { all = append(all, z...); return nil })
	} else {
		err = Stream(t.Context(), s, 0, count, func(x []float64) error {
			all = append(all, lawtest.Map(x, func(x float64) complex128 { return complex(x, 0) })...)
			return nil
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	return slices.Collect(slices.Chunk(all, rows*cols))
}

// rejection keeps the proposals whose norm is at most 1. entry gives uniform numbers of the unit interval or disc.
func rejection(
	count int, isComplex bool, propose func(entry func() complex128) []complex128, norm func([]complex128) float64,
) (kept [][]complex128) {
	r := rand.New(rand.NewPCG(1, 2))
	entry := func() complex128 {
		if isComplex {
			return cmplx.Rect(math.Sqrt(r.Float64()), 2*math.Pi*r.Float64())
		}
		return complex(2*r.Float64()-1, 0)
	}
	for len(kept) < count {
		if z := propose(entry); norm(z) <= 1 {
			kept = append(kept, z)
		}
	}
	return kept
}

// expectSameLaw compares norms, entries and a product, and wants a ball 2% too small to fail.
func expectSameLaw(t *testing.T, what string, got, want [][]complex128, norm func([]complex128) float64) {
	t.Helper()
	features := func(draws [][]complex128, scale float64) [][]float64 {
		return lawtest.Map(draws, func(z []complex128) []float64 {
			return append([]float64{scale * norm(z), real(z[0] * z[len(z)-1])}, dense.Recast[float64](z)...)
		})
	}
	right, wrong := lawtest.SameRowsP(features(got, 1), features(want, 1)), lawtest.SameRowsP(features(got, 0.98),
		features(want, 1))
	if right < lawtest.Level || wrong > lawtest.Level {
		t.Errorf("%s: p = %g, and %g for a smaller ball", what, right, wrong)
	}
}

func TestNormsAgreeWithRejection(t *testing.T) {
	for name, p := range norms {
		for _, isComplex := range []bool{false, true} {
			rows, cols := 2, 2
			if p == 1 && isComplex { // or too few proposals would be kept
				rows = 1
			}
			norm := func(z []complex128) float64 { return moduliNorm(name, p, cols, z) }
			want := rejection(6000, isComplex, func(entry func() complex128) []complex128 {
				return lawtest.Map(make([]int, rows*cols), func(int) complex128 { return entry() })
			}, norm)
			got := entriesOf(t, newSampler(t, Config{Rows: rows, Cols: cols, Norm: name}), 6000, isComplex)
			expectSameLaw(t, fmt.Sprint(name, isComplex), got, want, norm)
		}
	}
}

// In d real dimensions the norm to the power d is uniform. On an ℓp ball of k entries,
// |entry|^p is Beta(β/p, (k−1)·β/p + 1).
func TestNormsHaveTheirClosedForms(t *testing.T) {
	const rows, cols, count = 60, 300, 40 // two runs
	for name, p := range norms {
		for beta := 1.0; beta <= 2; beta++ {
			draws := entriesOf(t, newSampler(t, Config{
				Rows:   rows,
				Cols:   cols,
				Norm:   name,
				Radius: 3,
			}), count, beta == 2)
			radial := lawtest.Map(draws, func(z []complex128) float64 {
				return math.Pow(moduliNorm(name, p, cols, z)/3, beta*rows*cols)
			})
			together := cmp.Or(map[Norm]float64{Induced1: rows, InducedInf: cols}[name], rows*cols)
			entries := func(scale float64) float64 {
				return lawtest.UniformP(lawtest.Map(slices.Concat(draws[:8]...), func(z complex128) float64 {
					modulus, p := scale*cmplx.Abs(z)/3, max(p, 1)
					if p > 100 { // as good as infinite
						return math.Pow(modulus, beta)
					}
					return distuv.Beta{Alpha: beta / p, Beta: (together-1)*beta/p + 1}.CDF(math.Pow(modulus, p))
				}))
			}
			right := min(lawtest.UniformP(radial), entries(1))
			if right < lawtest.Level || entries(0.97) > lawtest.Level {
				t.Errorf("%s, β = %v: p = %g, and %g for a smaller ball", name, beta, right, entries(0.97))
			}
		}
	}
}

func blockSampler(t *testing.T, text string, c Config) *Sampler {
	t.Helper()
	list, err := ParseBlocks(text)
	if err != nil {
		t.Fatal(err)
	}
	c.Radius = cmp.Or(c.Radius, 1)
	s, err := NewBlocks(list, c)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func spectralNorm(z []complex128) float64 {
	n := int(math.Sqrt(float64(len(z))))
	return lawtest.SingularValues(lawtest.RealForm(n, n, z))[0]
}

func TestBlocksAgreeWithRejection(t *testing.T) {
	selfAdjoint := func(n int) func(func() complex128) []complex128 {
		r := rand.New(rand.NewPCG(3, 4))
		return func(entry func() complex128) []complex128 {
			z := make([]complex128, n*n)
			for i := range n {
				z[i*n+i] = complex(2*r.Float64()-1, 0)
				for j := range i {
					z[i*n+j] = entry()
					z[j*n+i] = cmplx.Conj(z[i*n+j])
				}
			}
			return z
		}
	}
	scalars := func(entry func() complex128) []complex128 {
		twice := entry()
		return []complex128{twice, 0, 0, 0, twice, 0, 0, 0, entry()}
	}
	for text, propose := range map[string]func(func() complex128) []complex128{
		"symmetric:2": selfAdjoint(2), "symmetric:3": selfAdjoint(3), "hermitian:2": selfAdjoint(2),
		"real-scalar:2,real:1": scalars, "complex-scalar:2,complex-scalar:1": scalars,
	} {
		s := blockSampler(t, text, Config{})
		count := 6000
		if text == "real-scalar:2,real:1" { // two dimensions show a smaller ball least
			count = 20000
		}
		expectSameLaw(t, text, entriesOf(t, s, count, s.Complex()),
			rejection(count, s.Complex(), propose, spectralNorm), spectralNorm)
	}
}

// Selberg's integral gives the mean of Σλ² for the density ∏|λᵢ − λⱼ|^β on [−1, 1].
func TestLargeSelfAdjointBlocksHaveTheirClosedForms(t *testing.T) {
	const n = 30.0
	for text, want := range map[string]struct{ dimension, squares float64 }{
		"symmetric:30": {n * (n + 1) / 2, n * (n + 1) * (n + 1) / ((n + 2) * (2*n + 1))},
		"hermitian:30": {n * n, n * (2*n*n - 1) / (4*n*n - 1)},
	} {
		s := blockSampler(t, text, Config{})
		draws := entriesOf(t, s, 300, s.Complex())
		radial := lawtest.Map(draws, func(z []complex128) float64 { return math.Pow(spectralNorm(z), want.dimension) })
		squares := lawtest.Map(draws, func(z []complex128) float64 { return math.Pow(cmplxs.Norm(z, 2), 2) })
		p := min(lawtest.UniformP(radial), lawtest.MeanP(squares, want.squares))
		if p < lawtest.Level || lawtest.MeanP(squares, 0.99*want.squares) > lawtest.Level {
			t.Errorf("%s: p = %g, or a smaller ball passes; the mean is %v, want %v",
				text, p, stat.Mean(squares, nil), want.squares)
		}
		for k, z := range draws[0] {
			if z != cmplx.Conj(draws[0][k%n*n+k/n]) {
				t.Fatalf("%s is not self-adjoint to the bit", text)
			}
		}
	}
}

func TestBlocksArePlacedScaledAndKept(t *testing.T) {
	short := entriesOf(t, blockSampler(t, "real:2x3,real:2x3,symmetric:2@0.5", Config{Seed: 1}), 2000, false)
	long := entriesOf(t, blockSampler(t, "real:2x3, Real:2×3, symmetric:2@1/4, complex:3x1",
		Config{Seed: 1, Radius: 2, Workers: 1}), 2, true)[1]
	plain := collect[float64](t, Config{Rows: 2, Cols: 3, Seed: 1}, 1, 1)
	for k, z := range long {
		i, j := k/9, k%9
		inside := i < 6 && i/2 == j/3 && j < 8 || i >= 6 && j == 8
		var want complex128
		if i < 6 && j < 8 {
			want = short[1][i*8+j] * complex(float64(2-i/4), 0)
		}
		if (z != 0) != inside || i < 6 && z != want || i < 2 && j < 3 && real(z) != 2*plain[3*i+j] ||
			i >= 6 && inside && imag(z) == 0 {
			t.Errorf("entry (%d, %d) is %v", i, j, z)
		}
	}
	p := lawtest.MeanP(lawtest.Map(short, func(z []complex128) float64 {
		return real(z[0] * z[2*8+3])
	}), 0)
	if p < lawtest.Level {
		t.Errorf("equal blocks are correlated: p = %g", p)
	}
}

func TestGoldenDrawsOfOtherBalls(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(5))
	open := map[string]func(Config) *Sampler{}
	for name := range norms {
		open[string(name)] = func(c Config) *Sampler { c.Rows, c.Cols, c.Norm = 70, 500, name; return newSampler(t, c) }
	}
	for _, text := range []string{
		"real-scalar:2,real:3x2,symmetric:9", "complex-scalar:1,complex:2x3@0.5,hermitian:70",
	} {
		open[text] = func(c Config) *Sampler { return blockSampler(t, text, c) }
	}
	pinned := map[string][]float64{}
	for name, open := range open {
		s := open(Config{Seed: 1, Name: "w", Workers: 1})
		z := entriesOf(t, s, 3, true)[2]
		single := make([]complex64, len(z))
		err := Fill(t.Context(), s, single, 2)
		if err != nil || !cmplxs.EqualApprox(z, lawtest.Map(single, func(z complex64) complex128 {
			return complex128(z) / (1 - 0x1p-20) // without the margin of float32
		}), 1e-6) {
			t.Errorf("%s: complex64 is another draw, or error %v", name, err)
		}
		if !slices.Equal(z, entriesOf(t, open(Config{Seed: 1, Name: "w", Workers: 5}), 3, true)[2]) {
			t.Errorf("%s: the workers changed it", name)
		}
		pinned[name] = []float64{
			real(z[0]), real(z[len(z)-1]), imag(z[len(z)-2]), real(cmplxs.Sum(z)) / 100,
			real(entriesOf(t, s, 1, s.Complex())[0][len(z)-1]),
		}
	}
	expectGolden(t, pinned)
}

func TestNonsenseIsRefused(t *testing.T) {
	for _, text := range []string{
		"", "real", "real:0", "real:2x0", "real:2,", "full:2", "symmetric:2x3", "real:2@0", "real:2@", "real:2@-1",
		"real:1e3", "real:99999999999999999999",
	} {
		if _, err := ParseBlocks(text); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("%q: got %v", text, err)
		}
	}
	one := []Block{{Kind: ComplexBlock, Rows: 1}}
	second := func(_ any, err error) error { return err }
	for what, err := range map[string]error{
		"size":          second(NewBlocks(one, Config{Radius: 1, Rows: 1})),
		"norm":          second(NewBlocks(one, Config{Radius: 1, Norm: Frobenius})),
		"method":        second(NewBlocks(one, Config{Radius: 1, Method: Approx})),
		"many":          second(NewBlocks(slices.Repeat(one, maxBlocks+1), Config{Radius: 1})),
		"overflow":      second(NewBlocks([]Block{{Kind: RealBlock, Rows: 1, Radius: 1e300}}, Config{Radius: 1e300})),
		"real entries":  second(blockSampler(t, "hermitian:2", Config{}).Sample(t.Context(), 0)),
		"p":             second(New(Config{Rows: 1, Cols: 1, Radius: 1, Norm: Entrywise(0.5)})),
		"NaN":           second(New(Config{Rows: 1, Cols: 1, Radius: 1, Norm: Entrywise(math.NaN())})),
		"norm's method": second(New(Config{Rows: 1, Cols: 1, Radius: 1, Norm: Induced1, Method: Jacobi})),
		"underflow":     second(New(Config{Rows: 1e4, Cols: 1e4, Radius: 1e-299, Norm: Entrywise(1)})),
	} {
		if !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("%s: got %v", what, err)
		}
	}
}
