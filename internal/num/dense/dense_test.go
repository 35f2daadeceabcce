package dense

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/internal/num/scalar"
)

var awkwardSizes = [][2]int{
	{1, 1}, {1, 700}, {2, 3}, {5, 1}, {6, 9}, {7, 7}, {8, 24}, {9, 25}, {19, 19}, {33, 47}, {49, 530}, {97, 3},
	{200, 449}, {523, 141},
}

func random[T Float](rows, cols int, transposed bool) Matrix[T] {
	r := rand.New(rand.NewPCG(uint64(rows), uint64(cols)))
	a := RowMajor(rows, cols, make([]T, rows*cols))
	if transposed {
		a = RowMajor(cols, rows, a.Data).T()
	}
	for i := range rows {
		for j := range cols {
			a.Data[i*a.RowStride+j*a.ColStride] = T(float32(r.NormFloat64()))
		}
	}
	return a
}

func toGonum[T Float](a Matrix[T]) *mat.Dense {
	d := mat.NewDense(a.Rows, a.Cols, nil)
	d.Apply(func(i, j int, _ float64) float64 { return float64(a.At(i, j)) }, d)
	return d
}

func lowerOf(a mat.Matrix) *mat.Dense {
	var d mat.Dense
	d.Apply(func(i, j int, x float64) float64 {
		if j > i {
			return 0
		}
		return x
	}, a)
	return &d
}

// pipeline runs every operation, each on the last one's result.
func pipeline[T, S Float](t *testing.T, k kernel[T], workers, n, m int, transposed bool) []*mat.Dense {
	t.Helper()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	e := NewEngine[T](workers)
	e.kernel = k
	e.Balance(1)
	b := random[S](n, m, transposed)
	c := RowMajor(n, n, make([]T, n*n))
	for i := range n {
		c.Row(i)[i] = T(n + m)
	}
	must(Gram(t.Context(), e, c, b, 1))
	results := []*mat.Dense{lowerOf(toGonum(c))}
	done, err := Cholesky(t.Context(), e, c)
	must(err)
	if done != n {
		t.Fatalf("factored %d of %d rows", done, n)
	}
	e.Balance(math.Exp2(math.Round(math.Log2(float64(n+m)) / 2)))
	must(Solve(t.Context(), e, c, b, 3))
	results = append(results, lowerOf(toGonum(c)), toGonum(b))
	must(Multiply(t.Context(), e, random[T](n, n, !transposed), b, 0.5))
	return append(results, toGonum(b))
}

func gonumPipeline(t *testing.T, n, m int) []*mat.Dense {
	b := toGonum(random[float64](n, m, false))
	var gram mat.SymDense
	gram.SymOuterK(1, b)
	for i := range n {
		gram.SetSym(i, i, gram.At(i, i)+float64(n+m))
	}
	var chol mat.Cholesky
	var l mat.TriDense
	var x, product mat.Dense
	chol.Factorize(&gram)
	chol.LTo(&l)
	if err := l.SolveTo(&x, false, b); err != nil {
		t.Fatal(err)
	}
	x.Scale(3, &x)
	product.Mul(toGonum(random[float64](n, n, false)), &x)
	product.Scale(0.5, &product)
	return []*mat.Dense{lowerOf(&gram), lowerOf(&l), &x, &product}
}

func testKernels[T, S Float](t *testing.T, tolerance float64) {
	for _, size := range awkwardSizes {
		n, m := size[0], size[1]
		if testing.Short() && n*m > 30_000 { // under emulation
			continue
		}
		list := kernels[T]()
		references := map[string][]*mat.Dense{
			"gonum":    gonumPipeline(t, n, m),
			"portable": pipeline[T, S](t, list[len(list)-1], 1, n, m, false),
		}
		for _, k := range list {
			for _, transposed := range []bool{false, true} {
				got := pipeline[T, S](t, k, 1, n, m, transposed)
				threaded := pipeline[T, S](t, k, 3, n, m, transposed)
				for i, op := range []string{"Gram", "Cholesky", "Solve", "Multiply"} {
					where := fmt.Sprintf("%s, %s, %d×%d, transposed %v", op, k.name, n, m, transposed)
					if !mat.Equal(got[i], threaded[i]) {
						t.Errorf("%s: the result depends on the workers", where)
					}
					for name, want := range references {
						var diff mat.Dense
						diff.Sub(got[i], want[i])
						if e := mat.Norm(&diff, 2) / mat.Norm(want[i], 2); !(e <= tolerance) {
							t.Errorf("%s: differs from %s by %g", where, name, e)
						}
					}
				}
			}
		}
	}
}

func TestKernelsAgreeWithPortableAndGonum(t *testing.T) {
	t.Run("float64", func(t *testing.T) { testKernels[float64, float64](t, 1e-14) })
	t.Run("float32", func(t *testing.T) { testKernels[float32, float32](t, 2e-6) })
	t.Run("float64 on float32 data", func(t *testing.T) { testKernels[float64, float32](t, 2e-7) })
}

// testContract uses small integers, on which every kernel is exact.
func testContract[T Float](t *testing.T) {
	for _, kern := range kernels[T]() {
		if kern.kc%kern.mr != 0 || kern.nc%kern.nr != 0 {
			t.Errorf("%s: blocks are not whole tiles", kern.name)
		}
		for k := range 11 {
			for _, add := range []bool{false, true} {
				ldc := kern.nr + 3
				a, b, c := integers[T](k*kern.mr+1), integers[T](k*kern.nr+1), integers[T](kern.mr*ldc+1)
				want := slices.Clone(c)
				for i := range kern.mr {
					for j := range kern.nr {
						if !add {
							want[1+i*ldc+j] = 0
						}
						for p := range k {
							want[1+i*ldc+j] -= a[p*kern.mr+i] * b[p*kern.nr+j]
						}
					}
				}
				kern.tile(k, &a[0], &b[0], &c[1], ldc, nil, -1, add)
				if !slices.Equal(c, want) {
					t.Errorf("%s, k = %d, add %v: got %v, want %v", kern.name, k, add, c, want)
				}
			}
		}
	}
}

// testWinograd uses small integers too, and so shows that the identity is the plain sum.
func testWinograd[T Float](t *testing.T) {
	for _, kern := range kernels[T]() {
		for k := 0; k < 19 && kern.winograd.tile != nil; k++ {
			a, b := integers[T](k*kern.mr+1), integers[T](k*kern.nr+1)
			xi, eta, twin := make([]T, kern.mr), make([]T, kern.nr), make([]T, kern.nr)
			addPairSums(a[:k&^3*kern.mr], xi)
			addPairSums(b[:k&^3*kern.nr], twin)
			kern.winograd.pairSums(k, &b[0], &eta[0])
			got, want := integers[T](kern.mr*kern.nr), integers[T](kern.mr*kern.nr)
			kern.winograd.tile(k, &a[0], &b[0], &got[0], kern.nr, nil, -1, true, &xi[0], &eta[0])
			kern.tile(k, &a[0], &b[0], &want[0], kern.nr, nil, -1, true)
			if !slices.Equal(eta, twin) || !slices.Equal(got, want) {
				t.Errorf("k = %d: got %v, want %v", k, got, want)
			}
		}
	}
}

func TestWinogradKernel(t *testing.T) {
	if !slices.ContainsFunc(kernels[float64](), func(k kernel[float64]) bool { return k.winograd.tile != nil }) {
		t.Skip("no kernel of this CPU has Winograd's form")
	}
	testWinograd[float64](t)
	testWinograd[float32](t)
}

func integers[T Float](n int) []T {
	x := random[T](1, n, false).Data
	for i := range x {
		x[i] = T(math.Round(10 * float64(x[i])))
	}
	return x
}

func TestKernelContract(t *testing.T) {
	t.Log("kernel in use:", KernelName())
	testContract[float64](t)
	testContract[float32](t)
}

func TestKernelCanBeChosen(t *testing.T) {
	for _, k := range kernels[float64]() {
		t.Setenv(kernelVariable, k.name)
		if got := KernelName(); got != k.name {
			t.Errorf("asked for %s, got %s", k.name, got)
		}
	}
}

func TestCholeskyStopsAtFirstBadPivot(t *testing.T) {
	for _, bad := range []int{0, 17, 70, 99} {
		a := RowMajor(100, 100, make([]float64, 100*100))
		for i := range 100 {
			a.Row(i)[i] = 1
		}
		a.Row(bad)[bad] = -1
		if done, err := Cholesky(t.Context(), NewEngine[float64](1), a); done != bad || err != nil {
			t.Errorf("got %d, %v; want %d", done, err, bad)
		}
	}
}

func TestMirror(t *testing.T) {
	for _, n := range []int{1, 2, 33, 70} {
		a := random[float64](n, n, false)
		before := lowerOf(toGonum(a))
		a.Mirror()
		if !mat.Equal(lowerOf(toGonum(a)), before) || !mat.Equal(toGonum(a), toGonum(a.T())) {
			t.Errorf("n = %d: not the mirrored lower triangle", n)
		}
	}
}

func TestCombineAgreesWithItsTwin(t *testing.T) {
	a, b := integers[float64](200), integers[float64](50*50)
	for width := CombineWidth; width <= 48; width += CombineWidth {
		for k := 1; k < 6; k++ {
			got, want := integers[float64](50), integers[float64](50)
			Combine(got[:width], a, 3, b[1:], 49, k)
			combinePortable(want[:width], a, 3, b[1:], 49, k)
			if !slices.Equal(got, want) {
				t.Fatalf("width %d, %d rows: got %v, want %v", width, k, got, want)
			}
		}
	}
}

func testTranspose[T Float](t *testing.T) {
	for rows := 1; rows < 20; rows++ {
		for cols := 1; cols < 20; cols++ {
			src, dst := random[T](rows, cols, true), RowMajor(rows+1, cols+1, make([]T, (rows+1)*(cols+1)))
			Copy(dst.Block(0, 0, rows, cols), src, 1)
			for k, x := range dst.Data {
				i, j := k/(cols+1), k%(cols+1)
				if i < rows && j < cols && x != src.At(i, j) || (i == rows || j == cols) && x != 0 {
					t.Fatalf("%d×%d of %T: entry (%d, %d) is %v", rows, cols, x, i, j, x)
				}
			}
		}
	}
}

func TestTransposeAtEverySize(t *testing.T) {
	testTranspose[float32](t)
	testTranspose[float64](t)
}

func TestStoredNormAgreesWithSVD(t *testing.T) {
	for _, kind := range []scalar.Type{scalar.F32, scalar.F16, scalar.BF16} {
		for _, shape := range [][2]int{{1, 1}, {301, 75}, {70, 1104}} {
			values := random[float64](shape[0], shape[1], false).Data
			a := Stored{make([]byte, len(values)*kind.Size()), kind, shape[0], shape[1]}
			kind.Encode(a.Data, values)
			kind.Decode(values, a.Data)
			var svd mat.SVD
			svd.Factorize(mat.NewDense(a.Rows, a.Cols, values), mat.SVDNone)
			got, ok, err := a.SpectralNorm(t.Context(), 1)
			again, _, _ := a.SpectralNorm(t.Context(), 3)
			if !ok || err != nil || again != got || math.Abs(got/svd.Values(nil)[0]-1) > 2e-7 {
				t.Errorf("%s, %v: got %v and %v, want %v; %v", kind, shape, got, again, svd.Values(nil)[0], err)
			}
			x, fast, plain := integers[float32](a.Cols), make([]float32, a.Cols), make([]float32, a.Cols)
			a.addNormalProduct(fast, x, 0, a.Rows, vectors)
			a.addNormalProduct(plain, x, 0, a.Rows, false)
			if !mat.EqualApprox(toGonum(RowMajor(1, a.Cols, fast)), toGonum(RowMajor(1, a.Cols, plain)), 1e-3) {
				t.Errorf("%s, %v: the twins differ", kind, shape)
			}
			for _, bad := range []float64{math.NaN(), 1e30} {
				kind.Encode(a.Data, []float64{bad})
				if _, ok, err := a.SpectralNorm(t.Context(), 1); ok || err != nil {
					t.Errorf("%s with %v: ok is %v, error %v", kind, bad, ok, err)
				}
			}
		}
	}
}
