package sliced

import (
	"math/big"

	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// FromIntegers returns a matrix of whole numbers of at most so many bits. Each is rounded to its leading
// [Format.Bits] less one. Several workers call entry.
func (a *Arithmetic) FromIntegers(rows, cols, length, workers int, entry func(i, j int) *big.Int) *Matrix {
	m := a.Zeros(rows, cols)
	m.exp = length - (a.width - 1)
	low := m.exp - a.width*(a.count-1)
	_ = parallel.For(a.ctx, workers, rows, func(_, i int) { // the callers see a cancellation in the context
		row := m.row(i)
		for j := range cols {
			if x := entry(i, j); x.Sign() != 0 {
				a.cutInteger(row.data[j:], row.stride, x, low)
			}
		}
	})
	return m
}

// EachInteger passes use the entries of m that are not 0, over 2^shift and rounded down. Several workers
// call it, and x is valid only during the call.
func (a *Arithmetic) EachInteger(m *Matrix, shift, workers int, use func(i, j int, x *big.Int)) {
	rows, cols := m.Dims()
	shift -= m.exp - a.width*(a.count-1)
	_ = parallel.For(a.ctx, workers, rows, func(_, i int) {
		row, x := m.row(i), new(big.Int)
		for j := range cols {
			switch {
			case a.joinInteger(x, row.data[j:], row.stride).Sign() == 0:
			case shift < 0:
				use(i, j, x.Lsh(x, uint(-shift)))
			default:
				use(i, j, x.Rsh(x, uint(shift)))
			}
		}
	})
}
