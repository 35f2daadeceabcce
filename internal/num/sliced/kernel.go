package sliced

import (
	"math"
	"strings"
	"unsafe"

	"github.com/ballsample/ballsample/internal/num/dense"
)

// Lanes is how many numbers a kernel works on at once.
const Lanes = 32

// operands are those of one call of a kernel. A number is count slices dᵢ, which are whole float64s, and stands for
// Σ dᵢ·B^−(i+1), with the base B = 2^width. A vector has Lanes numbers side by side, with its slices a stride apart.
// The scalars a and b have theirs in a row. The two kernels set
//
//	multiple:  z = c + b·q
//	step:      z = c + b·q + (x + a)·p,
//
// using only the leading terms slices of a, b and x. z may be any of the other vectors.
//
// Column k of a product is Σ bᵢ·qₖ₋ᵢ, and belongs in slice k+1. They go through the columns from count−1 to 0, and
// split each sum into its slice of z and a carry. The last column gives only a carry, and those beyond are left out.
//
// # The contract
//
// Every operation is exact if, in each column, the magnitudes of the products, of the slice of c and of the carry
// add up to at most 2⁵³, and width is at least 2. All the kernels then give the same bits. z is proper, which means that
// its slices after the first are at most B/2 in magnitude. If the factors are proper, the columns that are left out
// change z by at most count/4 + 1/2 units of its last slice for b·q, and twice that for (x + a)·p.
//
// [FormatFor] picks a width at which proper factors of magnitude up to [Headroom] keep that contract.
type operands struct {
	z, c, x, p, q *float64
	a, b          *float64
	// In bytes. stride is that of x, p and q.
	zStride, cStride, stride int
	count, terms             int

	minusBase, inverseBase float64
	rounder                float64        // adding and subtracting it rounds to a whole number
	dump                   [Lanes]float64 // takes the slice of the last column
}

// Headroom bounds the magnitude of one factor of each product, if the other is at most 1.
const Headroom = 8

func newOperands(width int) operands {
	return operands{minusBase: -math.Ldexp(1, width), inverseBase: math.Ldexp(1, -width), rounder: 0x1.8p52}
}

// zeros is a vector of any length, at a stride of 0. It is never written.
var zeros [Lanes]float64

type kernel struct {
	name           string
	multiple, step func(*operands)
}

// chosen goes with the kernel of package dense, so that one setting selects both.
var chosen = func() kernel {
	all := kernels()
	for _, k := range all {
		if strings.HasPrefix(dense.KernelName(), k.name) {
			return k
		}
	}
	return all[0]
}()

// kernels lists what this CPU can run, fastest first.
func kernels() []kernel {
	return append(vectorKernels(), kernel{
		"portable", func(o *operands) { portable(o, false) }, func(o *operands) { portable(o, true) },
	})
}

// portable is the kernels' twin in plain Go.
func portable(o *operands, isStep bool) {
	slice := func(vector *float64, stride, i int) *[Lanes]float64 {
		return (*[Lanes]float64)(unsafe.Add(unsafe.Pointer(vector), i*stride))
	}
	var sums [Lanes]float64
	z := &o.dump
	for k := o.count - 1; k >= 0; k-- {
		for i := range min(o.terms, k+1) {
			b := unsafe.Slice(o.b, o.terms)[i]
			for lane, q := range slice(o.q, o.stride, k-i) {
				sums[lane] += b * q
			}
			if isStep {
				a, x := unsafe.Slice(o.a, o.terms)[i], slice(o.x, o.stride, i)
				for lane, p := range slice(o.p, o.stride, k-i) {
					sums[lane] += (x[lane] + a) * p
				}
			}
		}
		for lane, c := range slice(o.c, o.cStride, k) {
			carry := sums[lane]*o.inverseBase + o.rounder - o.rounder
			z[lane], sums[lane] = sums[lane]+carry*o.minusBase, carry+c
		}
		z = slice(o.z, o.zStride, k)
	}
	*z = sums
}
