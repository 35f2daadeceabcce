package dense

import "unsafe"

const (
	// plainRows is the size up to which packing costs more than the kernel saves.
	plainRows = 6
	// threadFlops is the least work that repays waking other threads.
	threadFlops = 8e6
)

// An Engine holds a kernel and the buffers that it reads. It serves one
// operation at a time.
type Engine[T Float] struct {
	kernel[T]
	workers     int
	left, right Buffer[T] // packed operands that all workers read
	leaf        Buffer[float64]
	private     []Buffer[T] // one for each worker

	balance T         // as [Engine.Balance] set it
	xi      Buffer[T] // Winograd's sums for left
}

// NewEngine returns an engine that uses the given number of threads.
func NewEngine[T Float](workers int) *Engine[T] {
	return &Engine[T]{kernel: chooseKernel[T](), workers: workers, private: make([]Buffer[T], workers)}
}

// Reserve sizes the buffers for factoring and solving with n rows. Growing them step by
// step would leave tens of megabytes of garbage.
func (e *Engine[T]) Reserve(n int) {
	if n <= e.nc {
		return
	}
	e.takeTriangle(n)
	for i := range e.private {
		e.private[i].Take((roundUp(n, e.mr) + 1) * e.nc)
	}
}

// Depth returns how many columns [Gram] sums before it adds them to the result.
func (e *Engine[T]) Depth() int { return e.kc }

// threads returns how many workers to put on so many flops.
func (e *Engine[T]) threads(flops float64) int {
	return max(1, min(e.workers, int(2*flops/threadFlops)))
}

// ahead returns the part of next that the j-th kernel call of depth k should
// prefetch, so that a row of calls brings in the next panel of A from memory.
func ahead[T Float](next []T, j, k int) *T {
	offset := j * k * 16 / int(unsafe.Sizeof(next[0]))
	return &next[min(offset, len(next)-1)]
}
