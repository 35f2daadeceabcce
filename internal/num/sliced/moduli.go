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

// mostSlices limits the size of the tables. It also keeps the moduli to under 2¹⁴, each of over 16 bits, and so the
// rounding errors in Σ cᵢ·tᵢ/pᵢ to under 1/5.
const mostSlices = 4096

// largestModuli returns the largest p at which the sums of residues times residues are exact, and the largest at
// which those of residues times slices are. A residue may reach p/2 + 2.
func (l layout) largestModuli() (inProducts, inConversions int) {
	const room = 1<<53 - 1<<41 // for a sum, less its carry or the modulus that reducing it may add
	// On the way back there is a term for each modulus, and the quotient counts as half as many again.
	terms := max(l.x, l.y, 3*(l.bits()/16+1)/2)
	modulus := func(residue float64) int { return 2 * int(min(residue, math.MaxInt32/2)-2) }
	return modulus(math.Sqrt(room / float64(l.inner))), modulus(room / (float64(terms) * power(l.width-1)))
}

// moduli are the primes pᵢ of a layout, with the tables that lead from slices to residues and back.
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

// newModuli takes the primes from largest down.
func newModuli(e *dense.Engine[float64], l layout, largest int) *moduli {
	m, whole := &moduli{layout: l}, big.NewInt(1)
	for p := (largest - 1) | 1; whole.BitLen() < l.bits(); p -= 2 {
		if isOddPrime(uint32(p)) {
			m.primes = append(m.primes, float64(p))
			whole.Mul(whole, big.NewInt(int64(p)))
		}
	}
	m.into = e.NewTable(m.weights())

	// The table's low slices are left out, but for enough to keep the error within half a unit of the result.
	n, below := len(m.primes), l.x+l.y-1 // the exact result has so many slices from its first on
	guard := int(math.Ceil(math.Log2(float64(n*largest)) / float64(l.width)))
	m.above = whole.BitLen()/l.width + 1 - below
	count := m.above + min(l.z+guard, below)
	back := dense.RowMajor(n, count+1, make([]float64, n*(count+1)))
	for i, p := range m.primes {
		t := m.cutTerm(back.Row(i)[:count], whole, p)
		back.Row(i)[count] = t / p
	}
	m.back, m.minusP = e.NewTable(back.T()), make([]float64, count)
	m.cutWhole(m.minusP, whole.Neg(whole))
	return m
}

// cutTerm stores the leading slices of tᵢ·P/pᵢ, and returns tᵢ.
func (m *moduli) cutTerm(dst []float64, whole *big.Int, prime float64) float64 {
	p := big.NewInt(int64(prime))
	others := new(big.Int).Quo(whole, p)
	scale := new(big.Int).Exp(big.NewInt(1<<m.width), big.NewInt(int64(m.x+m.y-2)), p)
	inverse := new(big.Int).ModInverse(new(big.Int).Mod(others, p), p)
	t := reduced(float64(scale.Int64()*inverse.Int64()), prime)
	m.cutWhole(dst, others.Mul(others, big.NewInt(int64(t))))
	return t
}

func (m *moduli) cutWhole(dst []float64, x *big.Int) {
	f := newFormat(len(dst), m.width)
	f.cut(dst, 1, new(big.Float).SetInt(x), (m.above+m.x+m.y-1)*m.width)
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
