package jacobi

import "math"

const epsilon = 0x1p-53

// A solver finds the eigenvalues of BᵀB for a bidiagonal B of norm at most 1.
// Bisection isolates each one, and Newton's method finishes it.
//
// LAPACK's dqds does less arithmetic, but in one chain of dependent divisions.
// Here many shifts go through the matrix side by side, and any range of
// eigenvalues can be found alone, with the same result.
type solver struct {
	squares []float64 // of B's entries along its zigzag, and a final 0
	pending []bracket
	active  [lanes]bracket
	batch   batch
}

// A bracket is an interval that holds the eigenvalues first … end−1, counted from
// the largest.
type bracket struct {
	first, end int
	low, high  float64
	shift      float64 // the next point to try
	// Once it holds just one, no other eigenvalue lies between these.
	clearLow, clearHigh float64
}

func newBracket(first, end int, low, high float64) bracket {
	return bracket{first, end, low, high, (low + high) / 2, low, high}
}

// find stores the eigenvalues from number first onwards in dst.
func (v *solver) find(dst []float64, first int) {
	n := len(v.squares) / 2
	keep := func(b bracket) {
		switch {
		case max(b.first, first) >= min(b.end, first+len(dst)):
		case b.low < b.shift && b.shift < b.high:
			v.pending = append(v.pending, b)
		default: // float64 cannot narrow it further
			for k := max(b.first, first); k < min(b.end, first+len(dst)); k++ {
				dst[k-first] = b.shift
			}
		}
	}
	keep(newBracket(0, n, 0, 1))
	active := &v.active
	for len(v.pending) > 0 {
		rest := max(0, len(v.pending)-lanes)
		count := copy(active[:], v.pending[rest:])
		v.pending = v.pending[:rest]
		for lane := range count {
			v.batch.shift[lane] = active[lane].shift
		}
		sweep(&v.batch, count, v.squares)
		for lane := range count {
			b := &active[lane]
			above := n - int(v.batch.below[lane])
			slope := v.batch.logSlope[lane]
			switch {
			case math.IsNaN(slope): // a pivot was exactly zero
				b.shift = math.Nextafter(b.shift, 1)
			case b.end-b.first > 1:
				above = min(max(above, b.first), b.end)
				keep(newBracket(b.first, above, b.shift, b.high))
				*b = newBracket(above, b.end, b.low, b.shift)
			default:
				b.newton(above > b.first, 1/slope, n)
			}
			keep(*b)
		}
	}
}

// newton narrows a bracket of one eigenvalue and moves its shift. It closes the
// bracket when the step leaves less than a rounding error.
func (b *bracket) newton(rootAbove bool, step float64, n int) {
	if rootAbove {
		b.low = b.shift
	} else {
		b.high = b.shift
	}
	// The step leaves an error of step²·|Σ 1/(shift − λ)| over the other eigenvalues λ.
	clearance := min(b.shift-b.clearLow, b.clearHigh-b.shift)
	next := b.shift - step
	switch {
	case step*step*float64(n) < epsilon*next*clearance && math.Abs(step)*float64(2*n) < clearance:
		b.shift = min(max(next, b.clearLow), b.clearHigh)
		b.low, b.high = b.shift, b.shift
	case b.low < next && next < b.high:
		b.shift = next
	default:
		b.shift = (b.low + b.high) / 2
	}
}
