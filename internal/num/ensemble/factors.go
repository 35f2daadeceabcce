package ensemble

import (
	"context"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A wide draw with a spectrum is basis·Σ·rest, where rest = basisᴴ·W for its frame W, and a tall one is the
// transpose. Its factors are stored as U, then σ, then V, each row by row, with Δ = U·Σ·Vᴴ.

// FactorsLen returns the number of reals in the factors.
func (s *Spec) FactorsLen() int {
	n, _ := s.wide()
	return (s.parts()*(s.Rows+s.Cols) + 1) * n
}

// SplitFactors returns the three parts of a draw's factors.
func SplitFactors[T any](s *Spec, factors []T) (u, sigma, v []T) {
	n, _ := s.wide()
	end := s.parts() * s.Rows * n
	return factors[:end], factors[end : end+n], factors[end+n:]
}

// A Place says where the entries of a matrix, as it is built, are stored.
type Place struct {
	parts, first, down, across int
	conjugate                  bool
}

// Of returns the index of an entry, and whether it changes its sign.
func (p Place) Of(i, j int) (index int, negated bool) {
	part := i & (p.parts - 1)
	return p.first + i>>(p.parts-1)*p.down + j*p.across + part, p.conjugate && part == 1
}

// Places returns that of a whole draw, and those of basis and rest among its factors.
func (s *Spec) Places() (whole, basis, rest Place) {
	n, m := s.wide()
	parts := s.parts()
	basis = Place{parts: parts, down: parts * n, across: parts}
	rest = Place{parts: parts, down: parts, across: parts * n}
	startOfV := (parts*s.Rows + 1) * n
	if s.Rows > s.Cols {
		basis.first, basis.conjugate = startOfV, true
		return rest, basis, rest
	}
	rest.first, rest.conjugate = startOfV, true
	return Place{parts: parts, down: parts * m, across: parts}, basis, rest
}

// FactorsBytes is WorkBytes for [FillFactors].
func (s *Spec) FactorsBytes(workers int) float64 {
	return s.WorkBytes(Spectrum, 8, workers) + 8*float64(s.Len())
}

// FillFactors stores the U and the V of a draw with a spectrum, and leaves the place of σ as it is. They are
// independent, and Haar distributed.
func FillFactors(ctx context.Context, w *Workspace, s *Spec, dst []float64, draw uint64) error {
	ctx = progress.Scale(ctx, 1/s.flops(Spectrum))
	rest := w.exact.Matrix(s.ExactDims(rng.Frame))
	if err := frame(ctx, &w.double, rest, source{s.Key, draw, rng.Frame}, s.Complex, inPlace[float64](1)); err != nil {
		return err
	}
	basis, err := Basis(ctx, w, s, draw)
	if err != nil {
		return err
	}
	form := basis
	if s.Complex {
		form = w.double.gram.Matrix(basis.Rows, basis.Rows)
		dense.Copy(form.Block(0, 0, basis.Rows, basis.Cols), basis, 1)
		for i := 0; i < form.Rows; i += 2 {
			spread(form.Row(i), form.Row(i+1), basis.Cols)
		}
	}
	if err := dense.Multiply(ctx, w.double.engine, form.T(), rest, 1); err != nil {
		return err
	}
	_, ofBasis, ofRest := s.Places()
	ofBasis.store(dst, basis)
	ofRest.store(dst, rest)
	return nil
}

// spread turns the two parts of a complex row, of so many entries, into two rows of the real form.
func spread(re, im []float64, entries int) {
	for j := entries - 1; j >= 0; j-- {
		x, y := re[j], im[j]
		re[2*j], re[2*j+1], im[2*j], im[2*j+1] = x, -y, y, x
	}
}

func (p Place) store(dst []float64, a dense.Matrix[float64]) {
	for i := range a.Rows {
		for j, x := range a.Row(i) {
			index, negated := p.Of(i, j)
			if negated {
				x = -x
			}
			dst[index] = x
		}
	}
}
