//go:build !purego

package sliced

import "golang.org/x/sys/cpu"

func vectorKernels() (list []kernel) {
	if cpu.X86.HasAVX512F {
		list = append(list, kernel{"avx512", multipleAVX512, stepAVX512})
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		list = append(list, kernel{"avx2", multipleAVX2, stepAVX2})
	}
	return list
}

//go:noescape
func multipleAVX512(o *operands)

//go:noescape
func stepAVX512(o *operands)

//go:noescape
func multipleAVX2(o *operands)

//go:noescape
func stepAVX2(o *operands)
