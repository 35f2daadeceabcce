package digits

import (
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
)

// whiten returns L⁻¹·G, where L·Lᴴ = A is the Gram matrix of some normals, and G is their first so many columns.
//
// It finds a lower triangular X near L⁻¹, by a method whose errors it does not follow, and then bounds
// E = X·A·Xᴴ − I. Then X·L is the Cholesky factor of I + E, and so is within r = ‖E‖_F of I if r ≤ 1/8.
// Since L⁻¹·G has norm at most 1, no entry of X·G is further than r from the true one.
func (a *arithmetic) whiten(isComplex bool, normals matrix, cols int) (matrix, error) {
	n, sum := normals.Rows, a.mul(normals, normals.transposed(), gram)
	if isComplex {
		sum.foldHermitian()
	}
	sum.mirror()
	x := a.zeros(n, n)
	if err := a.invertFactor(x, sum); err != nil {
		return matrix{}, err
	}
	r := a.residual(x, sum)
	if !(math.Log2(r) <= float64(a.prec)-3) {
		return matrix{}, ziv.ErrImprecise
	}
	y := a.mul(x, normals.block(0, 0, n, cols), whole)
	y.radius += r
	return y, nil
}

// residual returns a bound on ‖X·A·Xᵀ − I‖_F, for a lower triangular X.
//
// If X were L⁻¹, X·A would be Lᵀ, whose lower triangle has only the diagonal 1/Xᵢᵢ. Let R be the lower triangle of
// X·A, less that diagonal. Then the lower triangle of X·A·Xᵀ − I is that of R·Xᵀ, which need not be computed.
func (a *arithmetic) residual(x, symmetric matrix) float64 {
	defer a.freeAfter(len(a.inUse))
	r, n := a.mul(x, symmetric, lower), float64(x.Rows)
	one, reciprocal := new(big.Int).Lsh(big.NewInt(1), 2*a.prec), new(big.Int)
	for i := range r.Rows {
		r.At(i, i).Sub(r.At(i, i), reciprocal.Quo(one, x.At(i, i)))
	}
	mostOfR := math.Ldexp(1, a.length(r)) + r.radius + 1
	return n * n * mostOfR * a.bound(a.length(x), 0)
}

// invertFactor fills a matrix of zeros with about the inverse of the Cholesky factor of s, of which it reads the
// lower triangle. The diagonal of x is positive. With B = S₂₁·X₁₁ᵀ, the block X₂₂ is that of S₂₂ − B·Bᵀ, and
// X₂₁ = −X₂₂·B·X₁₁. So nearly all the work is in products.
func (a *arithmetic) invertFactor(x, s matrix) error {
	if s.Rows == 1 {
		return a.invertRoot(x.At(0, 0), s.At(0, 0))
	}
	defer a.freeAfter(len(a.inUse))
	h, rest := s.Rows/2, s.Rows-s.Rows/2
	x11, x21, x22 := x.block(0, 0, h, h), x.block(h, 0, rest, h), x.block(h, h, rest, rest)
	if err := a.invertFactor(x11, s.block(0, 0, h, h)); err != nil {
		return err
	}
	b, schur := a.mul(s.block(h, 0, rest, h), x11.transposed(), whole), a.zeros(rest, rest)
	for i := range rest {
		for j := range i + 1 {
			schur.At(i, j).Set(s.At(h+i, h+j))
		}
	}
	a.accumulate(&schur, (*big.Int).Sub, b, b.transposed(), gram)
	if err := a.invertFactor(x22, schur); err != nil {
		return err
	}
	a.accumulate(&x21, (*big.Int).Sub, x22, a.mul(b, x11, whole), whole)
	return a.ctx.Err()
}

// invertRoot sets x to about 1/√s.
func (a *arithmetic) invertRoot(x, s *big.Int) error {
	if s.Sign() <= 0 {
		return ziv.ErrImprecise
	}
	quotient := new(big.Int).Lsh(big.NewInt(1), 3*a.prec)
	x.Add(bigmath.Root(x, quotient.Quo(quotient, s)), big.NewInt(1)) // which keeps it positive
	return nil
}
