package dense

import (
	"os"
	"unsafe"
)

//go:generate go run -C ../asmgen . ../../..

// A kernel multiplies one register tile. Its function computes
//
//	C = alpha·A·B, or C += alpha·A·B if add is set,
//
// where A is mr×k, stored column by column; B is k×nr, stored row by row; and C is
// mr×nr with rows ldc elements apart. alpha is ±1 and k may be 0. All of B is read
// before C is written, so C may lie inside B. Nothing need be aligned. The kernel
// may prefetch 16k bytes from ahead, and never dereferences it.
type kernel[T Float] struct {
	name   string
	mr, nr int
	kc     int // depth of a packed block; a multiple of mr
	nc     int // its width, a multiple of nr; kc×nc elements stay in L2
	tile   func(k int, a, b, c *T, ldc int, ahead *T, alpha T, add bool)

	winograd winograd[T] // if it has that form
}

// kernelVariable names the environment variable that picks a slower kernel, for
// tests and benchmarks. A name that this CPU cannot run is ignored.
const kernelVariable = "BALLSAMPLE_KERNEL"

// kernels lists what this CPU can run, fastest first.
func kernels[T Float]() []kernel[T] {
	var list []kernel[T]
	for _, k := range vectorKernels() {
		if k, ok := k.(kernel[T]); ok {
			list = append(list, k)
		}
	}
	return append(list, kernel[T]{name: "portable", mr: 4, nr: 4, kc: 256, nc: 128, tile: portableTile[T]})
}

func chooseKernel[T Float]() kernel[T] {
	list := kernels[T]()
	for _, k := range list {
		if k.name == os.Getenv(kernelVariable) {
			return k
		}
	}
	return list[0]
}

// KernelName returns the name of the kernel that new engines use.
func KernelName() string { return chooseKernel[float64]().name }

// portableTile is the 4×4 kernel in plain Go. It sums two rows at a time, which
// is as many as fit in sixteen registers.
func portableTile[T Float](k int, a, b, c *T, ldc int, _ *T, alpha T, add bool) {
	columnsOfA := unsafe.Slice((*[4]T)(unsafe.Pointer(a)), k)
	rowsOfB := unsafe.Slice((*[4]T)(unsafe.Pointer(b)), k)
	var sums [4][4]T
	for i := 0; i < 4; i += 2 {
		var s0, s1, s2, s3, t0, t1, t2, t3 T
		for p := range columnsOfA {
			x, y, row := columnsOfA[p][i&2], columnsOfA[p][i&2+1], &rowsOfB[p]
			s0, t0 = s0+x*row[0], t0+y*row[0]
			s1, t1 = s1+x*row[1], t1+y*row[1]
			s2, t2 = s2+x*row[2], t2+y*row[2]
			s3, t3 = s3+x*row[3], t3+y*row[3]
		}
		sums[i], sums[i+1] = [4]T{s0, s1, s2, s3}, [4]T{t0, t1, t2, t3}
	}
	out := unsafe.Slice(c, 3*ldc+4)
	for i := range sums {
		for j, sum := range &sums[i] {
			if add {
				out[i*ldc+j] += alpha * sum
			} else {
				out[i*ldc+j] = alpha * sum
			}
		}
	}
}
