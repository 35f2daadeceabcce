package sliced

import (
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/dense"
)

// A layout is what the moduli of a product depend on.
type layout struct {
	x, y, z int // the numbers of slices
	width   int
	inner   int // the most terms in a sum
}

// bits returns those that the product P of the moduli must have. With the operands read as whole numbers, an
// entry of the result is then at most about P/4, so that the rounding of Σ cᵢ·tᵢ/pᵢ is never in doubt.
func (l layout) bits() int {
	return (l.x+l.y)*l.width + int(math.Ceil(math.Log2(float64(l.inner)))) + 1
}

// residueBounds returns the largest residue that each step can bear.
func (l layout) residueBounds() (product, into, back, quotient float64) {
	const leastBits = 16       // of a modulus
	const room = 1<<53 - 1<<40 // for a sum, less its carry or the modulus that reducing it may add
	moduli, slice := float64(l.bits()/leastBits+1), power(l.width-1)
	product = math.Sqrt(room / float64(l.inner))
	into = room / (float64(max(l.x, l.y)) * slice)
	back = room / (1.5 * moduli * slice)      // the quotient is at most half of Σ |cᵢ|
	quotient = 0x1p53 / (4 * moduli * moduli) // at which its rounding errors add up to 1/8
	return product, into, back, quotient
}

// largestModulus returns the largest p whose residues, which reach p/2 + 2, keep every step exact.
func (l layout) largestModulus() int {
	const stored = 1 << 24 // in a float32
	product, into, back, quotient := l.residueBounds()
	return 2 * int(min(product, into, back, quotient, stored)-2)
}

// A moduli holds the primes pᵢ of a layout, and the tables that lead from slices to residues and back.
//
// With the base B = 2^width, an operand's entry is Σ dₛ·B^−s, and B has an inverse modulo each pᵢ. The result is a
// whole number once it is multiplied by B^e, where e = x + y − 2. If its residues are cᵢ, that number is
//
//	Σ cᵢ·tᵢ·P/pᵢ − P·round(Σ cᵢ·tᵢ/pᵢ),    where tᵢ = B^e·(P/pᵢ)⁻¹ modulo pᵢ.
type moduli struct {
	layout
	primes []float64
	into   dense.Table[float64] // B^−s modulo pᵢ, in row i
	back   dense.Table[float64] // the slices of tᵢ·P/pᵢ in column i, and tᵢ/pᵢ below them
	minusP []float64            // in such slices
	above  int                  // how many of those lie above the result's first
}

func newModuli(e *dense.Engine[float64], l layout, largest int) *moduli {
	m, whole := &moduli{layout: l}, big.NewInt(1)
	for p := largest - 1 | 1; whole.BitLen() < l.bits(); p -= 2 {
		if isOddPrime(uint32(p)) {
			m.primes = append(m.primes, float64(p))
			whole.Mul(whole, big.NewInt(int64(p)))
		}
	}
	m.into = e.NewTable(m.weights())

	// The table's low slices are left out, but for enough to keep the error within half a unit of the result.
	n, below := len(m.primes), l.x+l.y-1
	guard := int(math.Ceil(math.Log2(float64(n*largest)) / float64(l.width)))
	m.above = whole.BitLen()/l.width + 1 - below
	f, exp := newFormat(m.above+min(l.z+guard, below), l.width), (m.above+below)*l.width
	back := dense.RowMajor(n, f.count+1, make([]float64, n*(f.count+1)))
	for i, prime := range m.primes {
		p := big.NewInt(int64(prime))
		others := new(big.Int).Quo(whole, p)
		t := new(big.Int).Exp(big.NewInt(2), big.NewInt(int64((below-1)*l.width)), p)
		t.Mul(t, new(big.Int).ModInverse(new(big.Int).Mod(others, p), p))
		signed := reduced(float64(t.Int64()), prime)
		f.cut(back.Row(i), 1, new(big.Float).SetInt(others.Mul(others, big.NewInt(int64(signed)))), exp)
		back.Row(i)[f.count] = signed / prime
	}
	m.back, m.minusP = e.NewTable(back.T()), make([]float64, f.count)
	f.cut(m.minusP, 1, new(big.Float).SetInt(whole.Neg(whole)), exp)
	return m
}

func (m *moduli) weights() dense.Matrix[float64] {
	slices := max(m.x, m.y)
	weights := dense.RowMajor(len(m.primes), slices, make([]float64, len(m.primes)*slices))
	for i, p := range m.primes {
		inverse := new(big.Int).ModInverse(big.NewInt(1<<m.width), big.NewInt(int64(p)))
		step, weight := float64(inverse.Int64()), 1.0
		for s := range slices {
			weights.Row(i)[s], weight = weight, reduced(weight*step, p)
		}
	}
	return weights
}

func isOddPrime(p uint32) bool {
	for d := uint32(3); d*d <= p; d += 2 {
		if p%d == 0 {
			return false
		}
	}
	return true
}

// reduced returns the least residue of a whole number below 2⁵².
func reduced(x, p float64) float64 { return x - p*math.RoundToEven(x/p) }
