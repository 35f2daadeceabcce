package ensemble

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/rng"
)

func TestTinyPathGivesTheGeneralDraw(t *testing.T) {
	w := NewWorkspace(1)
	for rows := 1; rows <= tinyCols; rows++ {
		for cols := 1; cols <= tinyCols; cols++ {
			s := &Spec{Rows: rows, Cols: cols, Radius: 2}
			if !s.tiny() {
				continue
			}
			got, want := make([]float64, s.Len()), make([]float64, s.Len())
			if err := uniformTiny(&w.tiny, s, got, 3); err != nil {
				t.Fatal(err)
			}
			err := uniform(t.Context(), &w.double, s, wideView(s, want), 3, inPlace[float64](2))
			if err != nil || !floats.EqualApprox(got, want, 1e-13) {
				t.Errorf("%d×%d: the draws differ, or error %v", rows, cols, err)
			}
		}
	}
}

// householderQ returns the thin Q of a tall matrix, signed so that R's diagonal is positive.
func householderQ(rows, cols int, data []float64) []float64 {
	a := mat.NewDense(rows, cols, slices.Clone(data))
	tau, work, signs := make([]float64, cols), make([]float64, 64*cols), make([]float64, cols)
	lapack64.Geqrf(a.RawMatrix(), tau, work, len(work))
	for j := range signs {
		signs[j] = math.Copysign(1, a.At(j, j))
	}
	lapack64.Orgqr(a.RawMatrix(), tau, work, len(work))
	a.Apply(func(_, j int, x float64) float64 { return x * signs[j] }, a)
	return a.RawMatrix().Data
}

func TestOrthonormalizeEqualsHouseholderQR(t *testing.T) {
	for _, c := range []struct {
		rows, cols int
		nearness   float64 // of the last column to the first: about 1/condition
	}{{1, 1, 1}, {5, 5, 1}, {200, 40, 1}, {90, 90, 1}, {40, 40, 1e-7}, {40, 40, 1e-11}, {3, 3, 1e-12}} {
		data := make([]float64, c.rows*c.cols)
		stream := rng.NewKey(1, "").Stream(0, rng.Frame, 0)
		rng.Normals(&stream, data)
		for row := range slices.Chunk(data, c.cols) {
			row[c.cols-1] = row[0]*(1-c.nearness) + row[c.cols-1]*c.nearness
		}
		want := householderQ(c.rows, c.cols, data)
		err := orthonormalize(t.Context(), &NewWorkspace(2).double, dense.RowMajor(c.rows, c.cols, data).T(), false,
			inPlace[float64](1))
		if err != nil || !floats.EqualApprox(data, want, 1e-12) {
			t.Errorf("%+v: Q differs by %g, error %v", c, floats.Distance(data, want, math.Inf(1)), err)
		}
	}
}

func TestSmallPathGivesTheGeneralDraw(t *testing.T) {
	w := NewWorkspace(1)
	sides := []int{1, 2, 3, 4, 5, 8, 15, 16, 19, dense.SmallRows, smallCols}
	for _, rows := range sides {
		for _, cols := range sides {
			for _, isComplex := range []bool{false, true} {
				s := &Spec{Rows: rows, Cols: cols, Complex: isComplex, Radius: 2}
				if s.parts()*min(rows, cols) > dense.SmallRows {
					continue
				}
				got, want := make([]float64, s.Len()), make([]float64, s.Len())
				err := errors.Join(uniformSmall(&w.double, s, got, 3),
					build(t.Context(), w, s, Uniform, want, 3, nil, inPlace[float64](2)))
				if err != nil || !floats.EqualApprox(got, want, 1e-13) {
					t.Errorf("%+v: the draws differ, or error %v", s, err)
				}
				err = Fill(t.Context(), w, s, Uniform, got, 3, nil)
				if err != nil || !floats.EqualApprox(got, want, 1e-13) {
					t.Errorf("%+v: the chosen path differs, or error %v", s, err)
				}
			}
		}
	}
}
