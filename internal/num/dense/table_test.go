package dense

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// wholeNumbers returns small whole numbers, but for zeros where keep says no.
func wholeNumbers[T Float](rows, cols int, keep func(i, j int) bool) Matrix[T] {
	a := random[T](rows, cols, false)
	for i := range rows {
		for j, x := range a.Row(i) {
			if a.Row(i)[j] = 0; keep(i, j) {
				a.Row(i)[j] = T(math.Round(1000 * float64(x)))
			}
		}
	}
	return a
}

func TestKernelsApplyTablesAndSkipZerosExactly(t *testing.T) {
	shapes := []func(i, j int) bool{
		func(_, _ int) bool { return true }, func(i, j int) bool { return j <= i }, func(i, j int) bool { return j >= i },
	}
	for _, k := range kernels[float64]() {
		e := NewEngine[float64](1)
		e.kernel = k
		for trial, size := range [][3]int{{1, 1, 1}, {9, 3, 25}, {50, 50, 50}, {41, 43, 47}, {13, 401, 30}, {31, 30, 29}} {
			a := wholeNumbers[float64](size[0], size[1], shapes[trial%3])
			b := wholeNumbers[float64](size[1], size[2], shapes[trial/2])
			var want mat.Dense
			want.Mul(toGonum(a), toGonum(b))
			c := []Matrix[float64]{RowMajor(a.Rows, b.Cols, make([]float64, a.Rows*b.Cols))}
			if err := Convolve(t.Context(), e, c, []Matrix[float64]{a}, []Matrix[float64]{b}, 1, false); err != nil {
				t.Fatal(err)
			}
			applied := Apply(e, e.NewTable(a), wholeNumbers[float32](size[1], size[2], shapes[trial/2]), 0)
			if !mat.Equal(toGonum(c[0]), &want) || !mat.Equal(toGonum(applied), &want) {
				t.Errorf("the %s kernel is wrong at %v", k.name, size)
			}
		}
	}
}

// One number at a time, Reduce runs in plain Go.
func TestKernelThatReducesAgreesWithItsTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for trial := range 300 {
		p := 8 + r.Int64N(1<<(1+trial%25)-1)%(1<<25-12)
		xs := make([]float64, 1+trial%19)
		for i := range xs { // up to the limit, and near ties
			x := (1<<53/p-2-r.Int64N(1<<53/p-2)>>r.IntN(50))*p + p/2 + r.Int64N(5) - 2
			xs[i] = float64(x * int64(1-2*r.IntN(2)))
		}
		residues := make([]float32, len(xs))
		Reduce(residues, xs, float64(p))
		for i, x := range xs {
			var alone [1]float32
			Reduce(alone[:], xs[i:i+1], float64(p))
			if c := residues[i]; c != alone[0] || (int64(x)-int64(c))%p != 0 || math.Abs(float64(c)) > float64(p)/2+2 {
				t.Fatalf("%.0f modulo %d gave %v, and %v alone", x, p, c, alone[0])
			}
		}
	}
}
