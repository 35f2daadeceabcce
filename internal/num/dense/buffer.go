package dense

import "unsafe"

const (
	cacheLine = 64
	hugePage  = 2 << 20
)

// Alloc returns n zeros that start on a cache line. Large slices ask for huge
// pages, which make first touches and strided access several times cheaper.
func Alloc[T any](n int) []T {
	size := int(unsafe.Sizeof(*new(T)))
	data := make([]T, n+cacheLine/size)
	skip := int(-uintptr(unsafe.Pointer(&data[0]))%cacheLine) / size
	data = data[skip : skip+n : skip+n]
	if n*size >= 2*hugePage {
		adviseHugePages(Recast[byte](data))
	}
	return data
}

// Recast views numbers as others: complex ones as pairs of reals or back, or any as bytes.
func Recast[To, From any](data []From) []To {
	length := len(data) * int(unsafe.Sizeof(*new(From))) / int(unsafe.Sizeof(*new(To)))
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(data))), length)
}

// SizeOf returns the bytes in a T.
func SizeOf[T Float]() int { return int(unsafe.Sizeof(T(0))) }

// A Buffer is scratch space that grows on demand.
type Buffer[T Float] struct{ data []T }

// Take returns n elements with arbitrary contents, valid until the next Take.
func (b *Buffer[T]) Take(n int) []T {
	if n > len(b.data) {
		b.data = Alloc[T](max(n, len(b.data)*5/4)) // since growth by small steps would leave much garbage
	}
	return b.data[:n]
}

// Matrix is Take for a row-major matrix. Long rows are padded to an odd number
// of cache lines, so that a column does not crowd into a few cache sets.
func (b *Buffer[T]) Matrix(rows, cols int) Matrix[T] {
	stride, line := cols, cacheLine/SizeOf[T]()
	if cols > 8*line {
		stride = (ceilDiv(cols, line) | 1) * line
	}
	return Matrix[T]{b.Take(rows * stride), rows, cols, stride, 1}
}

// ZeroMatrix is Matrix with all entries zero. It does not touch new memory,
// which leaves the page faults to the threads that use it.
func (b *Buffer[T]) ZeroMatrix(rows, cols int) Matrix[T] {
	had := len(b.data)
	a := b.Matrix(rows, cols)
	if len(a.Data) <= had {
		clear(a.Data)
	}
	return a
}
