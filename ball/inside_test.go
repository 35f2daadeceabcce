package ball

import (
	"math"
	"math/big"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// singles returns some float32 draws, widened.
func singles(t *testing.T, s *Sampler, count int) (draws []*mat.Dense) {
	t.Helper()
	rows, cols := s.Dims()
	entries := make([]float32, rows*cols)
	for draw := range uint64(count) {
		if err := Fill(t.Context(), s, entries, draw); err != nil {
			t.Fatal(err)
		}
		wide := make([]float64, len(entries))
		for k, x := range entries {
			wide[k] = float64(x)
		}
		draws = append(draws, mat.NewDense(rows, cols, wide))
	}
	return draws
}

func largestValue(a *mat.Dense) float64 {
	var gram mat.SymDense
	var eigen mat.EigenSym
	gram.SymOuterK(1, a)
	eigen.Factorize(&gram, false)
	return math.Sqrt(floats.Max(eigen.Values(nil)))
}

// Each of these draws is nearer to the boundary than the margin, which must therefore show whole.
func TestFloat32DrawsKeepClearOfTheBoundary(t *testing.T) {
	const radius = 0.1 // which float32 rounds up
	entrywise := func(p float64) func(*mat.Dense) float64 {
		return func(a *mat.Dense) float64 { return floats.Norm(a.RawMatrix().Data, p) }
	}
	opened := func(s *Sampler, err error) *Sampler {
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	config := func(rows, cols int, norm Norm) Config {
		return Config{Rows: rows, Cols: cols, Radius: radius, Norm: norm, Seed: 1}
	}
	given := func(gap int64) Inputs { return Inputs{Given: []*big.Rat{big.NewRat(gap-1, gap)}} }
	for name, c := range map[string]struct {
		sampler *Sampler
		norm    func(*mat.Dense) float64
	}{
		"float32 arithmetic": {opened(New(config(64, 1<<16, ""))), largestValue},
		"float64 arithmetic": {opened(New(config(4, 1<<20, ""))), largestValue},
		"a given value":      {opened(NewFrom(config(3, 5, ""), given(1e12))), largestValue},
		"a block":            {opened(NewBlocks([]Block{{Kind: RealBlock, Rows: 4, Cols: 1 << 20}}, config(0, 0, ""))), largestValue},
		"frobenius":          {opened(New(config(4, 1<<20, Frobenius))), entrywise(2)},
		"induced":            {opened(New(config(1, 1<<22, InducedInf))), entrywise(1)},
	} {
		if gap := 1 - c.norm(singles(t, c.sampler, 1)[0])/radius; gap < 0.8e-6 || gap > 2e-6 {
			t.Errorf("%s: the gap is %g", name, gap)
		}
	}
	if got := largestValue(singles(t, opened(NewFrom(config(3, 5, ""), given(2))), 1)[0]); math.Abs(got/0.05-1) > 1e-7 {
		t.Errorf("a given value of 0.05 became %v", got)
	}
}
