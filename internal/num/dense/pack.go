package dense

import "unsafe"

// Copy sets dst = scale·src, converting and transposing as the views require.
func Copy[T, S Float](dst Matrix[T], src Matrix[S], scale float64) {
	transfer(dst.Data, dst.RowStride, dst.ColStride, src.Data, src.RowStride, src.ColStride, dst.Rows, dst.Cols, scale)
}

// transfer is Copy on bare slices and strides, which stay in registers.
func transfer[T, S Float](dst []T, dstRow, dstCol int, src []S, srcRow, srcCol, rows, cols int, scale float64) {
	if dstCol != 1 {
		dstRow, srcRow, srcCol, rows, cols = dstCol, srcCol, srcRow, cols, rows
	}
	if srcCol != 1 {
		transpose(dst, dstRow, src, srcCol, rows, cols, scale)
		return
	}
	if same, ok := any(&src).(*[]T); ok && scale == 1 {
		copyRows(dst, dstRow, *same, srcRow, rows, cols)
		return
	}
	for i := range rows {
		to, from := dst[i*dstRow:][:cols], src[i*srcRow:][:cols]
		for j := range to {
			to[j] = T(scale * float64(from[j]))
		}
	}
}

// copyRows moves the rows of a kernel's A as arrays, since they are too short to repay a call to copy.
func copyRows[T Float](dst []T, dstRow int, src []T, srcRow, rows, cols int) {
	const width = 8
	if cols == width {
		for i := range rows {
			row := [width]T(src[i*srcRow:])
			*(*[width]T)(dst[i*dstRow:]) = row
		}
		return
	}
	for i := range rows {
		copy(dst[i*dstRow:][:cols], src[i*srcRow:])
	}
}

// transpose sets the rows×cols dst to scale·srcᵀ, both row-major, four rows of src at a time.
func transpose[T, S Float](dst []T, dstRow int, src []S, srcRow, rows, cols int, scale float64) {
	j := 0
	if size := SizeOf[T](); vectors && scale == 1 && size == SizeOf[S]() && rows >= 4 {
		for width := 32 / size; j+width <= cols; j += width {
			transposeStrip(dst[j:(rows-1)*dstRow+j+width], dstRow, Recast[T](src[j*srcRow:(j+width-1)*srcRow+rows]),
				srcRow, rows)
		}
	}
	for ; j+4 <= cols; j += 4 {
		from := src[j*srcRow:]
		interleave4(dst[j:], dstRow, from[:rows], from[srcRow:], from[2*srcRow:], from[3*srcRow:], scale)
	}
	for ; j < cols; j++ {
		for i, x := range src[j*srcRow:][:rows] {
			dst[i*dstRow+j] = T(scale * float64(x))
		}
	}
}

// transposeStrip takes as many rows of src as a vector holds. It works four columns at a
// time, so the last few overlap those before them.
func transposeStrip[T Float](dst []T, dstRow int, src []T, srcRow, rows int) {
	for first, count := 0, rows&^3; count > 0; first, count = rows-4, min(rows-first-count, 1)*4 {
		to := unsafe.Pointer(&dst[first*dstRow])
		from := unsafe.Pointer(&src[first])
		if SizeOf[T]() == 4 {
			transposeFloat32((*float32)(to), dstRow, (*float32)(from), srcRow, count)
		} else {
			transposeFloat64((*float64)(to), dstRow, (*float64)(from), srcRow, count)
		}
	}
}

func interleave4[T, S Float](dst []T, stride int, a, b, c, d []S, scale float64) {
	b, c, d = b[:len(a)], c[:len(a)], d[:len(a)]
	if scale == 1 {
		for i := range a {
			to := dst[i*stride : i*stride+4 : i*stride+4]
			to[0], to[1], to[2], to[3] = T(a[i]), T(b[i]), T(c[i]), T(d[i])
		}
		return
	}
	for i := range a {
		to := dst[i*stride : i*stride+4 : i*stride+4]
		to[0], to[1] = T(scale*float64(a[i])), T(scale*float64(b[i]))
		to[2], to[3] = T(scale*float64(c[i])), T(scale*float64(d[i]))
	}
}

// panels is a matrix cut into vertical strips of equal width, each stored row by
// row and padded with zeros. It is the layout of a kernel's B, and of its Aᵀ.
type panels[T Float] struct {
	data          []T
	height, width int
}

// takePanels lays out at least cols columns in b.
func takePanels[T Float](b *Buffer[T], height, cols, width int) panels[T] {
	return panels[T]{b.Take(height * roundUp(cols, width)), height, width}
}

// from returns the data from row i of strip j onwards.
func (p *panels[T]) from(i, j int) []T { return p.data[(j*p.height+i)*p.width:] }

// packRows is how many rows move together between a matrix and all its strips,
// so that each row of the matrix is visited in one run.
const packRows = 64

// pack stores src in the strips from first onwards.
func pack[T, S Float](dst panels[T], first int, src Matrix[S]) {
	strips := ceilDiv(src.Cols, dst.width)
	if src.Cols%dst.width != 0 {
		clear(dst.from(0, first+strips-1)[:dst.height*dst.width])
	}
	step := src.rowsPerPass()
	for i := 0; i < src.Rows; i += step {
		for j := range strips {
			from := src.Data[i*src.RowStride+j*dst.width*src.ColStride:]
			rows := min(step, src.Rows-i)
			cols := min(dst.width, src.Cols-j*dst.width)
			transfer(dst.from(i, first+j), dst.width, 1, from, src.RowStride, src.ColStride, rows, cols, 1)
		}
	}
	for j := 0; j < strips && src.Rows < dst.height; j++ {
		clear(dst.from(src.Rows, first+j)[:(dst.height-src.Rows)*dst.width])
	}
}

// unpack sets dst to scale times the matrix that src holds.
func unpack[T, S Float](dst Matrix[S], src panels[T], scale float64) {
	step := dst.rowsPerPass()
	for i := 0; i < dst.Rows; i += step {
		for j := range ceilDiv(dst.Cols, src.width) {
			to := dst.Data[i*dst.RowStride+j*src.width*dst.ColStride:]
			rows := min(step, dst.Rows-i)
			cols := min(src.width, dst.Cols-j*src.width)
			transfer(to, dst.RowStride, dst.ColStride, src.from(i, j), src.width, 1, rows, cols, scale)
		}
	}
}

func (a *Matrix[T]) rowsPerPass() int {
	if a.ColStride == 1 {
		return packRows
	}
	return 8 * packRows // columns are contiguous: take long runs of them
}
