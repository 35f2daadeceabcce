package dense

import "math"

// A Table is a left operand that is packed once, for many products. Engines may share it.
type Table[T Float] struct {
	panels[T]
	rows int
}

// NewTable packs a.
func (e *Engine[T]) NewTable(a Matrix[T]) Table[T] {
	t := Table[T]{takePanels(new(Buffer[T]), a.Cols, a.Rows, e.mr), a.Rows}
	pack(t.panels, 0, a.T())
	return t
}

// Apply returns t·b, on one thread, where b is narrow enough to stay in the cache. If t has more columns than b has
// rows, the leading ones are used. The result has so many spare elements after each row, and lasts until the
// engine's next operation. Like [Convolve], it is exact for sums of integers.
func Apply[T, S Float](e *Engine[T], t Table[T], b Matrix[S], spare int) Matrix[T] {
	right := takePanels(&e.right, b.Rows, b.Cols, e.nr)
	pack(right, 0, b)
	c := e.private[0].Matrix(roundUp(t.rows, e.mr), roundUp(b.Cols, e.nr)+spare)
	for p := 0; p < b.Rows; p += e.kc {
		k := min(e.kc, b.Rows-p)
		for i := 0; i < t.rows; i += e.mr {
			band := t.from(p, i/e.mr)
			next := band[min(t.height*e.mr, len(band)-1):]
			for j := range ceilDiv(b.Cols, e.nr) {
				e.tile(k, &band[0], &right.from(p, j)[0], &c.Data[i*c.RowStride+j*e.nr], c.RowStride, ahead(next, j, k), 1, p > 0)
			}
		}
	}
	return c.Block(0, 0, t.rows, b.Cols)
}

// Reduce stores a residue modulo p of each whole number x in src. Where |x| + p ≤ 2⁵³ and 8 ≤ p ≤ 2²⁵ − 4, it is
// exact, at most p/2 + 2 in magnitude, and the same on every CPU.
func Reduce(dst []float32, src []float64, p float64) {
	dst, inverse, done := dst[:len(src)], 1/p, 0
	if vectors && len(src) >= 4 {
		done = len(src) &^ 3
		reduceAVX2(&dst[0], &src[0], done, p, inverse)
	}
	for i := done; i < len(src); i++ {
		dst[i] = float32(src[i] - p*math.RoundToEven(src[i]*inverse))
	}
}
