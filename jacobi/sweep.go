package jacobi

import (
	"math"

	"github.com/ballsample/ballsample/internal/num/dense"
)

// lanes is how many shifts it takes to keep the CPU's divider busy.
const lanes = 32

// A batch holds the shifts x of one sweep and what the sweep finds for each.
type batch struct {
	shift    [lanes]float64
	below    [lanes]uint64  // how many eigenvalues are less than x
	logSlope [lanes]float64 // the derivative of log|det(BᵀB − x)|
	// The last pivot less its diagonal entry squared, and the derivative of that.
	offset, offsetSlope [lanes]float64
}

func (b *batch) start(count int) {
	for lane := range (count + 3) &^ 3 { // whole vectors
		b.offset[lane], b.offsetSlope[lane] = -b.shift[lane], -1
		b.below[lane], b.logSlope[lane] = 0, 0
	}
}

// sweep factors BᵀB − x for the first count shifts, by the differential stationary
// qd transform. Its rounding errors amount to tiny relative changes in B's entries,
// which is why small eigenvalues keep their relative accuracy.
func sweep(b *batch, count int, squares []float64) {
	b.start(count)
	if dense.Vectors() {
		sweepAVX2(b, count, squares)
	} else {
		sweepPortable(b, count, squares)
	}
}

func sweepPortable(b *batch, count int, squares []float64) {
	for ; len(squares) >= 2; squares = squares[2:] {
		diagonal, super := squares[0], squares[1]
		for lane, offset := range b.offset[:count] {
			inverse := 1 / (diagonal + offset)
			b.below[lane] += math.Float64bits(inverse) >> 63
			term, ratio := b.offsetSlope[lane]*inverse, super*inverse
			b.logSlope[lane] += term
			b.offset[lane] = ratio*offset - b.shift[lane]
			b.offsetSlope[lane] = ratio*diagonal*term - 1
		}
	}
}
