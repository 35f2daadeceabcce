package ball

import (
	"flag"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/lawtest"
)

// The tests take their methods from the table, so that none can go untested.
func methods(keep func(*method.Method) bool) []Method {
	return lawtest.Map(method.Names(method.Sample, keep), func(name string) Method { return Method(name) })
}

var (
	exactMethods   = methods((*method.Method).Exact)
	complexMethods = methods(func(m *method.Method) bool { return !m.Recursion })
	largeMethods   = methods(func(m *method.Method) bool { return m.Exact() && !m.Recursion })
)

var (
	slow        = flag.Bool("slow", false, "test the laws of the slower forms of the recursion, in place of the others")
	slowerForms = []Method{ZRecursion, Fredholm}
)

// byCost keeps the methods that -slow selects. The slower forms make the draws of pfaffian, at several times its cost.
func byCost(all []Method) []Method {
	return slices.DeleteFunc(slices.Clone(all), func(m Method) bool { return slices.Contains(slowerForms, m) != *slow })
}

func newSampler(t testing.TB, c Config) *Sampler {
	t.Helper()
	if c.Radius == 0 {
		c.Radius = 1
	}
	s, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func collect[E Element](t testing.TB, c Config, first uint64, count int) []E {
	t.Helper()
	var all []E
	err := Stream(t.Context(), newSampler(t, c), first, count, func(draws []E) error {
		all = append(all, draws...)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

// matrices returns draws as real matrices, complex ones in lawtest.RealForm.
func matrices(t *testing.T, c Config, count int, isComplex bool) []*mat.Dense {
	if isComplex {
		chunks := slices.Collect(slices.Chunk(collect[complex128](t, c, 0, count), c.Rows*c.Cols))
		return lawtest.Map(chunks, func(z []complex128) *mat.Dense { return lawtest.RealForm(c.Rows, c.Cols, z) })
	}
	chunks := slices.Collect(slices.Chunk(collect[float64](t, c, 0, count), c.Rows*c.Cols))
	return lawtest.Map(chunks, func(x []float64) *mat.Dense { return mat.NewDense(c.Rows, c.Cols, x) })
}

// features lists the singular values, the entries, and a minor.
func features(a *mat.Dense) []float64 {
	f := append(lawtest.SingularValues(a), a.RawMatrix().Data...)
	if n, m := a.Dims(); min(n, m) > 1 {
		f = append(f, mat.Det(a.Slice(0, 2, 0, 2)))
	}
	return f
}

func scaled(draws []*mat.Dense, factor float64) []*mat.Dense {
	return lawtest.Map(draws, func(a *mat.Dense) *mat.Dense {
		var b mat.Dense
		b.Scale(factor, a)
		return &b
	})
}

func TestExactMethodsAgreeWithRejection(t *testing.T) {
	for _, c := range []struct {
		n, m      int
		isComplex bool
	}{
		{1, 1, false}, {1, 3, false}, {2, 2, false}, {3, 3, false}, {4, 2, false}, {1, 1, true}, {2, 2, true},
		{3, 2, true},
	} {
		want := lawtest.Map(lawtest.Rejection(c.n, c.m, 5000, c.isComplex), features)
		for _, method := range byCost(exactMethods) {
			if c.isComplex && !slices.Contains(complexMethods, method) {
				continue
			}
			draws := matrices(t, Config{Rows: c.n, Cols: c.m, Method: method, Seed: 1}, 5000, c.isComplex)
			if p := lawtest.SameRowsP(lawtest.Map(draws, features), want); p < lawtest.Level {
				t.Errorf("%s, %+v: p = %g", method, c, p)
			}
			shrunk := scaled(draws, 1-0.08/float64(c.n*c.m))
			if p := lawtest.SameRowsP(lawtest.Map(shrunk, features), want); p > lawtest.Level {
				t.Errorf("%s, %+v: a slightly small ball passes, p = %g", method, c, p)
			}
		}
	}
}

func TestTheSlowerFormsMakeTheMatricesOfPfaffian(t *testing.T) {
	for _, size := range [][2]int{{1, 3}, {2, 2}, {3, 3}, {4, 2}, {4, 4}} {
		c := Config{Rows: size[0], Cols: size[1], Method: Pfaffian, Radius: 1, Seed: 1}
		want := collect[float64](t, c, 0, 50)
		for _, c.Method = range slowerForms {
			if !floats.EqualApprox(collect[float64](t, c, 0, 50), want, 1e-9) {
				t.Errorf("%s differs at %v", c.Method, size)
			}
		}
	}
}

func TestClosedForms(t *testing.T) {
	for _, size := range [][2]int{{8, 8}, {20, 20}, {30, 9}} {
		for _, isComplex := range []bool{false, true} {
			for _, method := range largeMethods {
				n, m := size[0], size[1]
				draws := matrices(t, Config{Rows: n, Cols: m, Method: method, Seed: 2}, 1000, isComplex)
				entryLaw := distuv.Beta{Alpha: 0.5, Beta: float64(n+m) / 2}
				if isComplex {
					entryLaw = distuv.Beta{Alpha: 1, Beta: float64(n + m - 1)}
				}
				sigma := lawtest.Map(draws, func(a *mat.Dense) []float64 {
					values := lawtest.SingularValues(a)
					for k := 0; isComplex && k < min(n, m); k++ {
						values[k] = values[2*k]
					}
					return values[:min(n, m)]
				})
				corner := lawtest.Map(draws, func(a *mat.Dense) float64 {
					square := math.Pow(a.At(n-1, m-1), 2)
					if isComplex {
						square += math.Pow(a.At(2*n-1, m-1), 2)
					}
					return entryLaw.CDF(square)
				})
				where := fmt.Sprintf("%s, %d×%d, complex %v", method, n, m, isComplex)
				if p := min(lawtest.SpectrumP(sigma, n, m, isComplex), lawtest.UniformP(corner)); p < lawtest.Level {
					t.Errorf("%s: p = %g", where, p)
				}
				if p := lawtest.SpectrumP(sigma, n, m+1, isComplex); p > lawtest.Level {
					t.Errorf("%s: passes for one more column", where)
				}
			}
		}
	}
}

func TestOnlyExactMethodsAgreeAt20(t *testing.T) {
	draw := func(method Method, count int) [][]float64 {
		return lawtest.Map(matrices(t, Config{Rows: 20, Cols: 23, Method: method, Seed: 3}, count, false), features)
	}
	direct := draw(Direct, 2000)
	for _, method := range byCost(methods(nil)) {
		count := 40
		if slices.Contains(largeMethods, method) {
			count = 2000
		}
		p := lawtest.SameRowsP(draw(method, count), direct)
		if (p > lawtest.Level) != slices.Contains(exactMethods, method) {
			t.Errorf("%s against direct: p = %g", method, p)
		}
	}
}

// These sizes span several tiles and blocks.
func TestLargeDrawsAreUniform(t *testing.T) {
	for _, method := range largeMethods {
		a := matrices(t, Config{Rows: 300, Cols: 130, Method: method, Seed: 4}, 1, false)
		if p := lawtest.UniformP(partialCorrelations(a[0])); p < lawtest.Level {
			t.Errorf("%s: p = %g", method, p)
		}
		if p := lawtest.UniformP(partialCorrelations(scaled(a, 0.98)[0])); p > lawtest.Level {
			t.Errorf("%s: a ball 2%% too small passes", method)
		}
		// ‖Δ‖² has a standard deviation below 0.4, and one degree of freedom moves it by 0.25.
		const n, m, count = 270, 300, 60
		c := Config{Rows: n, Cols: m, Method: method, Seed: 4}
		for order, entries := range map[float64][]complex128{
			n + m: collect[complex128](t, c, 0, count),
			n + m + 1: lawtest.Map(collect[float32](t, c, 0, count), func(x float32) complex128 {
				return complex(float64(x), 0)
			}),
		} {
			squares := make([]float64, count)
			for k, z := range entries {
				squares[k/(n*m)] += real(z * cmplx.Conj(z))
			}
			right, wrong := lawtest.MeanP(squares, n*m/order), lawtest.MeanP(squares,
				n*m/(order+2))
			if right < lawtest.Level || wrong > lawtest.Level {
				t.Errorf("%s, order %v: p = %g, and %g for a wrong order", method, order, right, wrong)
			}
		}
	}
}

func TestDeterminantSignsAreBalanced(t *testing.T) {
	for _, method := range byCost(methods(nil)) {
		for _, n := range []int{1, 2, 3, 4} {
			signs := lawtest.Map(matrices(t, Config{Rows: n, Cols: n, Method: method, Seed: 5}, 1500, false),
				func(a *mat.Dense) float64 { return math.Copysign(1, mat.Det(a)) })
			if p := lawtest.MeanP(signs, 0); !(p > lawtest.Level) {
				t.Errorf("%s, n = %d: p = %g", method, n, p)
			}
		}
	}
}

func orthogonalityError(a *mat.Dense) float64 {
	if n, m := a.Dims(); n > m {
		a = mat.DenseCopyOf(a.T())
	}
	var gram mat.Dense
	gram.Mul(a, a.T())
	for i := range gram.RawMatrix().Rows {
		gram.Set(i, i, gram.At(i, i)-1)
	}
	return max(mat.Max(&gram), -mat.Min(&gram))
}

func TestApproxIsOrthogonalToRounding(t *testing.T) {
	for _, size := range [][3]int{{1, 1, 100}, {2, 2, 20000}, {19, 19, 500}, {300, 300, 2}, {400, 150, 1}} {
		c := Config{Rows: size[0], Cols: size[1], Method: Approx}
		for _, a := range append(matrices(t, c, size[2], false), matrices(t, c, 1, true)...) {
			if e := orthogonalityError(a); e > 1e-14 {
				t.Fatalf("%v: off by %g", size, e)
			}
		}
		single := lawtest.Map(collect[float32](t, c, 0, 1), func(x float32) float64 { return float64(x) })
		if e := orthogonalityError(mat.NewDense(size[0], size[1], single)); e > 3e-6 {
			t.Errorf("%v in float32: off by %g", size, e)
		}
	}
}

func TestGaussianHasTheUniformLawsVariance(t *testing.T) {
	c := Config{Rows: 5, Cols: 3, Radius: 2, Method: Gaussian}
	// Each part's variance is radius² over this order.
	for order, parts := range map[float64][]float64{
		9:  collect[float64](t, c, 0, 20000),
		16: dense.Recast[float64](collect[complex128](t, c, 0, 10000)),
	} {
		p := func(order float64) float64 {
			return lawtest.UniformP(lawtest.Map(parts, distuv.Normal{Sigma: 2 / math.Sqrt(order)}.CDF))
		}
		products := lawtest.Map(slices.Collect(slices.Chunk(parts, 2)),
			func(x []float64) float64 { return x[0] * x[1] })
		if right := min(p(order), lawtest.MeanP(products, 0)); right < lawtest.Level || p(order+1) > lawtest.Level {
			t.Errorf("order %v: p = %g, and %g for one more", order, right, p(order+1))
		}
	}
	if _, err := New(Config{Rows: 1, Cols: 1, Radius: 1e308, Method: Gaussian}); err == nil {
		t.Error("a radius at which entries overflow was accepted")
	}
}

// partialCorrelations maps a real matrix to numbers that are independent and
// uniform on [0, 1] exactly when the matrix is uniform on the unit ball.
func partialCorrelations(a *mat.Dense) []float64 {
	n, m := a.Dims()
	rest := mat.NewSymDense(m, nil) // I − BᵀB for the rows B so far
	for j := range m {
		rest.SetSym(j, j, 1)
	}
	var u []float64
	for i := range n {
		var chol mat.Cholesky
		var l mat.TriDense
		var z mat.Dense
		if !chol.Factorize(rest) {
			return make([]float64, n*m)
		}
		chol.LTo(&l)
		_ = l.SolveTo(&z, false, a.RowView(i)) // at worst a warning of ill condition
		left := 1.0
		for j := range m {
			q := float64(n-i-1+m-j-1)/2 + 1
			u = append(u, distuv.Beta{Alpha: q, Beta: q}.CDF((z.At(j, 0)/math.Sqrt(max(left, 1e-300))+1)/2))
			left -= z.At(j, 0) * z.At(j, 0)
		}
		rest.SymRankOne(rest, -1, a.RowView(i))
	}
	return u
}
