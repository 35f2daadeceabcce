package digits

import (
	"fmt"
	"math"
	"math/bits"
	"unsafe"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// firstPrec returns the precision of a first attempt, which about one draw in a hundred outgrows.
func (d *Drawer) firstPrec() uint {
	rows, cols := d.Spec.ExactDims(rng.Frame)
	rowBits, colBits := math.Log2(float64(rows)), math.Log2(float64(cols))
	radiusBits := 6 + 4.2*rowBits // as measured for the direct method, from 1 to 1000 rows
	if d.Kind != ensemble.Uniform {
		radiusBits += 18 + 3*rowBits // for a frame's condition number, and for two more products
	}
	// Entries are about 1/√cols, and any of them may lie near a tie.
	const spareBits = 10
	return bigmath.Bits(d.Digits) + uint(radiusBits+colBits/2+rowBits+colBits+spareBits)
}

// Plan returns the cost of a first attempt at a matrix, or at its factors, with its text.
func (d *Drawer) Plan(factors bool) ziv.Plan { return d.plan(d.firstPrec(), factors) }

func (d *Drawer) plan(prec uint, factors bool) ziv.Plan {
	rows, cols := d.Spec.ExactDims(rng.Frame)
	_, n := d.Spec.ExactDims(rng.Basis)
	c := cost{prec: prec}
	c.whiten(rows, cols)
	printed := float64(rows) * float64(cols)
	switch {
	case d.Kind == ensemble.Uniform:
		c.normals(rows, n)
		c.product(rows, n, rows, gram)
	case factors:
		c.whiten(rows, n)
		c.product(rows, rows, cols, whole)
		printed += float64(rows) * float64(n)
	case d.Kind == ensemble.Spectrum:
		c.whiten(rows, n)
		c.product(rows, rows, cols, whole)
		c.product(rows, rows, cols, whole)
	}
	// A product has three tiles in slices, and their residues take twice as much.
	const tileCopies, textOverhead = 9, 48
	tile := float64(tileSide(rows, prec)) * float64(tileSide(cols, prec)) * slicedBytes(prec)
	entryBytes := float64(unsafe.Sizeof(matrix{}.entries[0])) + float64(entryWords(prec)*bits.UintSize/8)
	return ziv.Plan{
		Prec:  prec,
		Nanos: c.nanos + printed*printNanos(prec),
		Bytes: c.entries*entryBytes + tileCopies*tile + printed*float64(d.Digits+textOverhead),
		Cause: fmt.Sprintf("a %d×%d matrix has %s in each entry", d.Spec.Rows, d.Spec.Cols, fault.Count(d.Digits, "digit")),
	}
}

// A cost adds up the time on one core, and the entries that are allocated.
type cost struct {
	prec           uint
	nanos, entries float64
}

func (c *cost) normals(rows, cols int) {
	c.nanos += float64(rows) * float64(cols) * normalNanos(c.prec)
	c.entries += float64(rows) * float64(cols)
}

func (c *cost) product(rows, inner, cols int, wanted part) {
	height, depth, width := tileSide(rows, c.prec), tileSide(inner, c.prec), tileSide(cols, c.prec)
	tiles := float64(rows) / float64(height) * float64(inner) / float64(depth) * float64(cols) / float64(width)
	c.nanos += tiles * min(productNanos(height, depth, width, wanted, c.prec))
	c.entries += float64(rows) * float64(cols)
}

// whiten follows the arithmetic's, with the normals.
func (c *cost) whiten(rows, cols int) {
	c.normals(rows, cols)
	c.product(rows, cols, rows, gram)
	c.product(rows, rows, rows, lower)
	c.product(rows, rows, rows, lower)
	c.product(rows, rows, cols, whole)
	for half, calls := rows/2, 1.0; half > 0; half, calls = half/2, 2*calls { // the levels of invertFactor
		level := cost{prec: c.prec}
		for _, wanted := range []part{whole, gram, whole, whole} {
			level.product(half, half, half, wanted)
		}
		c.nanos, c.entries = c.nanos+calls*level.nanos, c.entries+calls*level.entries
	}
}

// The rates below were fitted to BenchmarkStages, on an AMD EPYC with AVX-512.

// productNanos returns the times of a product in big.Ints and in slices.
func productNanos(rows, inner, cols int, wanted part, prec uint) (plain, bySlices float64) {
	r, k, c, p := float64(rows), float64(inner), float64(cols), float64(prec)
	terms, entries := r*k*c, r*k+k*c+r*c
	if wanted != whole {
		terms /= 2
	}
	return terms * (20 + p*p/1e4), 5000 + 10*p + entries*p/4 + terms*p/400
}

func normalNanos(prec uint) float64 { return 80 + float64(prec)/16 }
func printNanos(prec uint) float64  { return 100 + float64(prec)/2 }

// slicedBytes returns about those of a number in slices.
func slicedBytes(prec uint) float64 {
	const sliceBits = 20
	return 8 * (float64(prec)/sliceBits + 1)
}
