package digits

import (
	"fmt"
	"math"
	"math/big"
	"math/bits"
	"unsafe"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/num/sliced"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// textOverhead is about the bytes of an entry's string, beside its digits.
const textOverhead = 48

// firstPrec returns the precision of a first attempt, which a few draws in a hundred outgrow.
func (d *Drawer) firstPrec() uint {
	rows, cols := d.Spec.ExactDims(rng.Frame)
	rowBits, colBits := math.Log2(float64(rows)), math.Log2(float64(cols))
	radiusBits := 8 + 3.65*rowBits // as measured for the direct method
	if d.Kind != ensemble.Uniform {
		// A frame's condition number and two more products add to that, and so do the errors of σ.
		radiusBits = max(radiusBits+16+3*rowBits, ziv.GuardBits+2)
	}
	// Entries are about 1/√cols, and any of them may lie near a tie.
	const spareBits = 12
	return bigmath.Bits(d.Digits) + uint(radiusBits+colBits/2+rowBits+colBits+spareBits)
}

// Plan returns the cost of a first attempt at a matrix, or at its factors, with its text.
func (d *Drawer) Plan(factors bool) ziv.Plan { return d.plan(d.firstPrec(), factors) }

func (d *Drawer) plan(prec uint, factors bool) ziv.Plan {
	rows, width := d.Spec.ExactDims(d.widest())
	_, n := d.Spec.ExactDims(rng.Basis)
	c, m, printed := cost{prec: prec}, max(d.Spec.Rows, d.Spec.Cols), float64(d.Spec.Len())
	c.whiten(rows, width, m)
	if factors || d.Kind == ensemble.Spectrum {
		c.whiten(rows, n, n)
		c.product(rows, rows, m, whole)
	}
	if factors {
		printed = float64(d.Spec.FactorsLen())
	} else if d.Kind == ensemble.Spectrum {
		c.product(rows, rows, m, whole)
	}
	entryBytes := float64(unsafe.Sizeof(big.Int{})) + float64(entryWords(prec)*bits.UintSize/8)
	const planeBytes = 20 // that a worker needs for each entry of a product's operands, modulo one prime
	inResidues := residueBytes(prec) + planeBytes*min(float64(d.Workers), residueBytes(prec)/4)
	return ziv.Plan{
		Prec:  prec,
		Nanos: c.nanos + printed*printNanos(prec),
		Bytes: c.entries*entryBytes + c.residues*inResidues + printed*float64(d.Digits+textOverhead),
		Cause: fmt.Sprintf("a %d×%d matrix has %s in each entry", d.Spec.Rows, d.Spec.Cols, fault.Count(d.Digits, "digit")),
	}
}

// A cost adds up the time on one core, and the entries that are allocated.
type cost struct {
	prec           uint
	nanos, entries float64
	residues       float64 // the most entries that are in that form at one time
}

func (c *cost) product(rows, inner, cols int, wanted part) {
	height, depth, width := tileSide(rows, c.prec), tileSide(inner, c.prec), tileSide(cols, c.prec)
	tiles := float64(rows) / float64(height) * float64(inner) / float64(depth) * float64(cols) / float64(width)
	c.nanos += tiles * min(productNanos(height, depth, width, wanted, c.prec))
	c.entries += float64(rows) * float64(cols)
	c.residues = max(c.residues, float64((height+width)*depth))
}

// whiten follows the arithmetic's, and counts the normals too.
func (c *cost) whiten(rows, width, cols int) {
	normals := float64(rows) * float64(width)
	c.nanos, c.entries = c.nanos+normals*normalNanos(c.prec), c.entries+normals
	c.product(rows, width, rows, gram)
	c.product(rows, rows, rows, lower)
	c.product(rows, rows, cols, whole)
	c.entries += 2 * float64(rows) * float64(rows) // X, and the blocks of invertFactor
	for half, calls := rows/2, 1.0; half > 0; half, calls = half/2, 2*calls {
		level := cost{prec: c.prec}
		for _, wanted := range []part{whole, gram, whole, whole} {
			level.product(half, half, half, wanted)
		}
		c.nanos += calls * level.nanos
	}
}

// The rates below were fitted to BenchmarkRates from 100 to 33,000 bits, on an AMD EPYC with AVX-512.

// productNanos returns the times of a product in big.Ints and by residues.
func productNanos(rows, inner, cols int, wanted part, prec uint) (plain, byResidues float64) {
	r, k, c, p := float64(rows), float64(inner), float64(cols), float64(prec)
	terms := r * k * c
	if wanted != whole {
		terms /= 2
	}
	plain = terms * bigmath.ProductNanos(p)
	if prec > sliced.MostMultiplierBits {
		return plain, math.Inf(1)
	}
	const padding = 12 // entries that a row wastes in the kernel's last tile
	entries := r*k + k*c + r*c + padding*(2*r+min(k, c))
	setUp, perEntry, perTerm := 60*p, 0.3*p+1e-4*p*p, p/800
	return plain, setUp + entries*perEntry + terms*perTerm
}

// visitNanos is the time to touch an entry that is not in the cache.
const visitNanos = 10

func normalNanos(prec uint) float64 { return 120 + float64(prec)/15 }

// printNanos counts one product, and about as much as three more for the digits.
func printNanos(prec uint) float64 { return 4 * bigmath.ProductNanos(float64(prec)) }

// residueBytes returns about those of a number's residues: a float32 for every 22 bits of a product.
func residueBytes(prec uint) float64 { return 4 * (2*float64(prec)/22 + 1) }
