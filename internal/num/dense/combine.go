package dense

// CombineWidth divides the width of every row that Combine takes.
const CombineWidth = 4

// Vectors reports whether assembly routines besides the micro-kernel are in use.
func Vectors() bool { return vectors }

// Combine adds to dst the combination Σ a[p·aStride]·b[p·bStride:] of k > 0 rows. It needs
// no packing, which makes it faster than the micro-kernel on matrices of a few dozen rows.
func Combine(dst, a []float64, aStride int, b []float64, bStride, k int) {
	_, _ = a[(k-1)*aStride], b[(k-1)*bStride+len(dst)-1]
	if vectors {
		combineAVX2(&dst[0], len(dst), &a[0], aStride, &b[0], bStride, k)
		return
	}
	combinePortable(dst, a, aStride, b, bStride, k)
}

func combinePortable(dst, a []float64, aStride int, b []float64, bStride, k int) {
	for j := 0; j < len(dst); j += CombineWidth {
		to := (*[CombineWidth]float64)(dst[j:])
		s0, s1, s2, s3 := to[0], to[1], to[2], to[3]
		for p := range k {
			x, row := a[p*aStride], (*[CombineWidth]float64)(b[p*bStride+j:])
			s0, s1, s2, s3 = s0+x*row[0], s1+x*row[1], s2+x*row[2], s3+x*row[3]
		}
		to[0], to[1], to[2], to[3] = s0, s1, s2, s3
	}
}

// SmallRows is the most rows that Eliminate takes.
const SmallRows = 32

// Eliminate runs Gaussian elimination on a row-major w, whose width CombineWidth divides
// and whose leading square holds the upper triangle of A = L·Lᵀ. Row i times 1/√wᵢᵢ is then
// that of L⁻¹·w, from its diagonal on. It returns the number of rows that it finished,
// which is less than all if A is not positive definite.
func Eliminate(w Matrix[float64]) int {
	var inverses, multiples [SmallRows]float64 // of the pivots, negated; of the rows above
	for i := range w.Rows {
		row, start := w.Row(i), i&^(CombineWidth-1)
		for p := range multiples[:i] {
			multiples[p] = w.Data[p*w.RowStride+i] * inverses[p]
		}
		if i > 0 {
			Combine(row[start:], multiples[:], 1, w.Data[start:], w.RowStride, i)
		}
		if !(row[i] > 0) {
			return i
		}
		inverses[i] = -1 / row[i]
	}
	return w.Rows
}
