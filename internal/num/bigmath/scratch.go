package bigmath

import "math/big"

// Scratch holds the temporaries of fused operations. big.Float allocates whenever
// a result overlaps an operand; these methods do not, once their space has grown.
type Scratch struct{ product, sum big.Float }

// NewScratch returns scratch space that rounds to prec bits.
func NewScratch(prec uint) *Scratch {
	s := new(Scratch)
	s.product.SetPrec(prec)
	s.sum.SetPrec(prec)
	return s
}

// MulAdd sets z = x·y + a. The operands may overlap z.
func (s *Scratch) MulAdd(z, x, y, a *big.Float) {
	s.product.Mul(x, y)
	if z != a {
		z.Add(&s.product, a)
		return
	}
	z.Set(s.sum.Add(&s.product, a))
}

// MulSub sets z = a − x·y. The operands may overlap z.
func (s *Scratch) MulSub(z, x, y, a *big.Float) {
	z.Set(s.sum.Sub(a, s.product.Mul(x, y)))
}

// Mul sets z = x·y. The operands may overlap z, and z keeps no room for the
// double-length product.
func (s *Scratch) Mul(z, x, y *big.Float) { z.Set(s.product.Mul(x, y)) }
