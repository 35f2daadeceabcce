package jacobi

import "math"

// lanes is how many shifts it takes to keep the CPU's divider busy.
const lanes = 8

// A batch holds the shifts x of one sweep and what the sweep finds for each.
type batch struct {
	shift    [lanes]float64
	below    [lanes]uint64  // how many eigenvalues are less than x
	logSlope [lanes]float64 // the derivative of log|det(BᵀB − x)|
}

// sweep factors BᵀB − x for the first count shifts, by the differential stationary
// qd transform. Its rounding errors amount to tiny relative changes in B's entries,
// which is why small eigenvalues keep their relative accuracy.
func sweep(b *batch, count int, squares []float64) {
	var offset, offsetSlope [lanes]float64 // pivot − diagonal², and its derivative
	for lane, x := range &b.shift {
		offset[lane], offsetSlope[lane] = -x, -1
		b.below[lane], b.logSlope[lane] = 0, 0
	}
	for ; len(squares) >= 2; squares = squares[2:] {
		diagonal, super := squares[0], squares[1]
		for lane := range offset[:count] {
			inverse := 1 / (diagonal + offset[lane])
			b.below[lane] += math.Float64bits(inverse) >> 63
			term, ratio := offsetSlope[lane]*inverse, super*inverse
			b.logSlope[lane] += term
			offset[lane] = ratio*offset[lane] - b.shift[lane]
			offsetSlope[lane] = ratio*diagonal*term - 1
		}
	}
}
