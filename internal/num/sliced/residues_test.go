package sliced

import (
	"context"
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// fromSlices returns the matrix whose entry (i, j) has the given slice s.
func fromSlices(a *Arithmetic, rows, cols int, slice func(i, j, s int) float64) *Matrix {
	m := a.Zeros(rows, cols)
	m.exp = 0
	for s := range m.slices {
		for i := range rows {
			for j := range cols {
				m.slices[s].Row(i)[j] = slice(i, j, s)
			}
		}
	}
	return m
}

func randomSlices(r *rand.Rand, a *Arithmetic, rows, cols int) *Matrix {
	return fromSlices(a, rows, cols, func(_, _, _ int) float64 { return float64(int64(r.Uint64()) >> (64 - a.width)) })
}

// largestSlices returns a matrix in which every slice is as large as it may be.
func largestSlices(a *Arithmetic, rows, cols int) *Matrix {
	return fromSlices(a, rows, cols, func(_, _, _ int) float64 { return power(a.width - 1) })
}

// fromWholes returns the matrix whose entries are so many units of the last slice.
func fromWholes(a *Arithmetic, rows, cols int, entry func(i, j int) *big.Int) *Matrix {
	m := a.Zeros(rows, cols)
	m.exp = 0
	for i := range rows {
		for j := range cols {
			a.cut(m.row(i).data[j:], m.stride, new(big.Float).SetInt(entry(i, j)), int(a.Bits()))
		}
	}
	return m
}

// wholes returns the entries in units of the last slice, row by row. The slices may be raw.
func wholes(a *Arithmetic, m *Matrix) []big.Int {
	rows, cols := m.Dims()
	entries := make([]big.Int, rows*cols)
	for i := range entries {
		for s := range m.slices {
			entries[i].Add(entries[i].Lsh(&entries[i], uint(a.width)), big.NewInt(int64(m.slices[s].At(i/cols, i%cols))))
		}
	}
	return entries
}

// largestMiss returns log₂ of the largest error in a finished product, in units of z's last slice.
func largestMiss(a *Arithmetic, p product) float64 {
	rows, inner, cols := p.dims()
	xs, ys, zs := wholes(a, p.x), wholes(a, p.y), wholes(a, p.z)
	shift, miss := (a.count-1)*a.width+p.z.exp-p.x.exp-p.y.exp, math.Inf(-1)
	var sum, term big.Int
	for i := range rows {
		for j := 0; j < p.z.slices[0].Cols && (j <= i || !p.lower); j++ {
			sum.Lsh(sum.Mul(&zs[i*cols+j], big.NewInt(-int64(p.sign))), uint(shift))
			for k := range inner {
				sum.Add(&sum, term.Mul(&xs[i*inner+k], &ys[k*cols+j]))
			}
			miss = max(miss, bigmath.Log2(new(big.Float).SetInt(&sum))-float64(shift))
		}
	}
	return miss
}

func newProduct(a *Arithmetic, x, y *Matrix) product {
	z := a.Zeros(x.slices[0].Rows, y.slices[0].Cols)
	z.exp = x.exp + y.exp
	return product{z, x, y, 1, false}
}

// missByResidues takes a product that way, whatever its size.
func missByResidues(a *Arithmetic, p product) float64 {
	a.byResidues(product{p.z, p.x.significant(), p.y.significant(), p.sign, p.lower})
	return largestMiss(a, p)
}

// halfModulus returns a matrix whose entries have the largest odd residue modulo p.
func halfModulus(a *Arithmetic, rows, cols int, p float64) *Matrix {
	residue := big.NewInt((int64(p)/2 - 1) | 1)
	entry := new(big.Int).Lsh(residue, uint((a.count-1)*a.width)) // as the tables count in units of the first slice
	entry.Mod(entry, big.NewInt(int64(p)))
	return fromWholes(a, rows, cols, func(_, _ int) *big.Int { return entry })
}

func TestProductsByResiduesAreRightAtAnyPrecisionAndInnerSize(t *testing.T) {
	r := rand.New(rand.NewPCG(11, 12))
	for _, c := range []struct {
		prec  uint
		inner int
	}{{45, 64}, {160, 1}, {160, 4096}, {160, 9001}, {1000, 399}, {3400, 64}, {34_000, 7}} {
		if testing.Short() && c.prec > 3400 {
			continue
		}
		a := New(t.Context(), c.prec, c.inner, 2)
		check := func(entries string, x, y *Matrix) {
			allowed := math.Log2(float64(2*c.inner/4097 + 1)) // a unit for each block
			if miss := missByResidues(a, newProduct(a, x, y)); miss > allowed {
				t.Errorf("%d %s terms at %d bits: the error is 2^%.1f units", c.inner, entries, c.prec, miss)
			}
		}
		check("random", randomSlices(r, a, 2, c.inner), randomSlices(r, a, c.inner, 3))
		check("largest", largestSlices(a, 1, c.inner), largestSlices(a, c.inner, 1))
		check("half-modulus", halfModulus(a, 1, c.inner, a.residues.primes[0]), halfModulus(a, c.inner, 1, a.residues.primes[0]))
	}
}

// operand returns a matrix that may be a block, transposed, triangular, less precise than the arithmetic, or zero.
func operand(r *rand.Rand, a *Arithmetic, rows, cols int) *Matrix {
	if r.IntN(2) == 0 {
		return operand(r, a, cols, rows).T()
	}
	margin, triangle, count := r.IntN(3), r.IntN(4), r.IntN(2*a.count)
	return fromSlices(a, rows+margin, cols+margin, func(i, j, s int) float64 {
		if s >= count || triangle == 0 && j > i || triangle == 1 && j < i {
			return 0
		}
		return float64(int64(r.Uint64()) >> (64 - a.width))
	}).Block(margin, margin, rows, cols)
}

func TestProductsByResiduesTakeAnyViewInBlocksOfBoundedMemory(t *testing.T) {
	r := rand.New(rand.NewPCG(13, 14))
	for trial := range 60 {
		rows, inner, cols := 1+r.IntN(30), 1+r.IntN(40), 1+r.IntN(30)
		if trial%10 == 0 {
			rows, inner, cols = 3, 2*runLength+1, runLength+1
		}
		a := New(t.Context(), uint(60+r.IntN(200)), inner, 1+r.IntN(3))
		if trial%20 > 0 {
			a.residues.budget = 10_000 << r.IntN(6)
		}
		x, y := operand(r, a, rows, inner), operand(r, a, inner, cols)
		if trial%3 == 1 {
			y = x.T()
		}
		p := newProduct(a, x, y)
		p.sign, p.lower = float64(1-2*r.IntN(2)), p.y.slices[0].Cols == rows && r.IntN(3) > 0
		if miss := missByResidues(a, p); miss > math.Log2(float64(inner)) {
			t.Fatalf("trial %d: the error is 2^%.1f units", trial, miss)
		}
		if held := 4 * cap(a.residues.planes.Take(0)); held > a.residues.budget*5/4 { // with their padding
			t.Fatalf("trial %d: the residues take %d bytes, for a budget of %d", trial, held, a.residues.budget)
		}
	}
}

// Each case is right within its bound, and wrong a little beyond it.
func TestProductsByResiduesNeedEachBound(t *testing.T) {
	// isRight takes a product with primes from largest down, which multiply to the bits of so many terms.
	isRight := func(a *Arithmetic, largest, terms int, operands func() (x, y *Matrix)) bool {
		a.residues.moduli = newModuli(a.engine, layout{a.count, a.count, a.count, a.width, terms}, largest)
		x, y := operands()
		p := newProduct(a, x, y)
		a.residues.inBlocks(t.Context(), p)
		return largestMiss(a, p) <= 0
	}

	const inner = 1001
	a := New(t.Context(), 200, inner, 1)
	inProducts, _ := layout{a.count, a.count, a.count, a.width, inner}.largestModuli()
	halves := func() (x, y *Matrix) {
		x = halfModulus(a, 1, inner, a.residues.primes[0])
		return x, x.T()
	}
	if !isRight(a, inProducts, inner, halves) || isRight(a, inProducts*1001/1000, inner, halves) {
		t.Error("the bound on sums of residues is wrong")
	}

	// The primes overshoot their bits by anything up to a whole one. Over many sizes, some hardly do.
	rightAt := func(terms int) bool {
		for largest := inProducts; largest > inProducts/4; largest -= largest / 50 {
			if !isRight(a, largest, terms, func() (x, y *Matrix) { return largestSlices(a, 1, inner), largestSlices(a, inner, 1) }) {
				return false
			}
		}
		return true
	}
	if !rightAt(inner) || rightAt(inner/4) {
		t.Error("the bound on the product of the primes is wrong")
	}

	// Only sums of hundreds of unusually wide slices come near the bound on conversions.
	a = New(t.Context(), 200, 2, 1)
	a.Format = newFormat(200, 26)
	_, inConversions := layout{a.count, a.count, a.count, a.width, 2}.largestModuli()
	for name, worst := range map[string]func(a *Arithmetic) (x, y *Matrix){"into": worstIntoResidues, "from": worstFromResidues} {
		operands := func() (x, y *Matrix) { return worst(a) }
		if !isRight(a, inConversions, 2, operands) || isRight(a, 16*inConversions, 2, operands) {
			t.Errorf("the bound on conversions %s residues is wrong", name)
		}
	}
}

// worstIntoResidues returns an entry whose slices are large and have the signs of the first prime's weights, and 1.
func worstIntoResidues(a *Arithmetic) (x, y *Matrix) {
	weights := a.residues.weights()
	x = fromSlices(a, 1, 1, func(_, _, s int) float64 { return math.Copysign(power(a.width-1)-1, weights.At(0, s)) })
	return x, fromWholes(a, 1, 1, func(_, _ int) *big.Int { return big.NewInt(1) })
}

// worstFromResidues returns a row and a column whose product has large residues, with the signs of one row of the
// table back. The last three are left free, so that the product is in range.
func worstFromResidues(a *Arithmetic) (x, y *Matrix) {
	m, all, chosen, z := a.residues.moduli, big.NewInt(1), big.NewInt(1), new(big.Int)
	for _, p := range m.primes {
		all.Mul(all, big.NewInt(int64(p)))
	}
	for i, prime := range m.primes[:len(m.primes)-3] {
		p, slices := big.NewInt(int64(prime)), make([]float64, len(m.minusP))
		m.cutTerm(slices, all, m.primes[i])
		residue := big.NewInt(int64(math.Copysign(math.Floor(prime/2), slices[m.above+1])))
		residue.Lsh(residue, uint((2*a.count-2)*a.width))
		step := residue.Mul(residue.Sub(residue, z), new(big.Int).ModInverse(chosen, p))
		z.Add(z, step.Mul(step.Mod(step, p), chosen))
		chosen.Mul(chosen, p)
	}
	unit := new(big.Int).Lsh(big.NewInt(1), a.Bits()-2)
	high, low := new(big.Int).QuoRem(z, unit, new(big.Int))
	return fromWholes(a, 1, 2, func(_, j int) *big.Int { return []*big.Int{high, low}[j] }),
		fromWholes(a, 2, 1, func(i, _ int) *big.Int { return []*big.Int{unit, big.NewInt(1)}[i] })
}

func TestProductsKeepTheirBoundOnAnyWorkers(t *testing.T) {
	r := rand.New(rand.NewPCG(15, 16))
	for _, c := range []struct {
		prec       uint
		order      int
		byResidues bool
	}{{100, 30, false}, {400, 9, false}, {1500, 41, true}} {
		a, parallel := New(t.Context(), c.prec, c.order, 1), New(t.Context(), c.prec, c.order, 3)
		pairs := [][2]*Matrix{
			{randomSlices(r, a, c.order, c.order), randomSlices(r, a, c.order, c.order)},
			{largestSlices(a, c.order, c.order), largestSlices(a, c.order, c.order)},
			{operand(r, a, c.order, c.order), operand(r, a, c.order, c.order)},
		}
		for _, pair := range pairs {
			x, y := pair[0], pair[1]
			whole := a.Mul(x, y)
			// In units of 2^−Bits of the largest entry that it could have, the products of slices that are left
			// out come to count, and rounding adds at most 4.
			bound := math.Log2(float64(c.order*(a.count+4))) + float64(x.exp+y.exp+2*(a.width-1)-int(a.Bits()))
			if miss := largestMiss(a, product{whole, x, y, 1, false}) + float64(whole.exp-(a.count-1)*a.width); miss > bound {
				t.Errorf("at %d bits, the error is 2^%.1f, and its bound 2^%.1f", c.prec, miss, bound)
			}
			if !reflect.DeepEqual(wholes(a, whole), wholes(a, parallel.Mul(x, y))) {
				t.Errorf("at %d bits, the product depends on the workers", c.prec)
			}
		}
		if used := a.residues.moduli != nil; used != c.byResidues {
			t.Errorf("at %d bits and order %d, the use of residues is %t", c.prec, c.order, used)
		}
	}
}

func TestProductsByResiduesStopWithTheirContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	a := New(ctx, 1500, 41, 2)
	x := largestSlices(a, 41, 41)
	cancel()
	if !isZero(a.Mul(x, x).slices[0]) {
		t.Error("the product went on")
	}
}

func TestProductsOfGradedMatricesStayWithSlices(t *testing.T) {
	const order = 100
	a := New(t.Context(), 400, order, 1)
	full := largestSlices(a, order, order)
	graded := fromSlices(a, order, order, func(i, j, s int) float64 { return float64(s * order / a.count / (1 + i + j)) })
	if !a.residuesAreFaster(newProduct(a, full, full)) || a.residuesAreFaster(newProduct(a, graded, full)) {
		t.Error("the choice does not follow the zeros")
	}
}
