//go:build !purego

package dense

import (
	"os"

	"golang.org/x/sys/cpu"

	"github.com/ballsample/ballsample/internal/num/scalar"
)

// Every CPU with AVX2 also converts float16.
var vectors = cpu.X86.HasAVX2 && cpu.X86.HasFMA && os.Getenv(kernelVariable) != "portable"

var vectorProducts = map[scalar.Type]rowProducts{
	scalar.F32: {dotsF32, spreadF32}, scalar.F16: {dotsF16, spreadF16}, scalar.BF16: {dotsBF16, spreadBF16},
}

//go:noescape
func combineAVX2(dst *float64, width int, a *float64, aStride int, b *float64, bStride, k int)

//go:noescape
func reduceAVX2(dst *float32, src *float64, length int, p, inverse float64)

//go:noescape
func dotsF32(rows *byte, stride, cols int, vector *float32, weights *[4]float32)

//go:noescape
func spreadF32(rows *byte, stride, cols int, vector *float32, weights *[4]float32)

//go:noescape
func dotsF16(rows *byte, stride, cols int, vector *float32, weights *[4]float32)

//go:noescape
func spreadF16(rows *byte, stride, cols int, vector *float32, weights *[4]float32)

//go:noescape
func dotsBF16(rows *byte, stride, cols int, vector *float32, weights *[4]float32)

//go:noescape
func spreadBF16(rows *byte, stride, cols int, vector *float32, weights *[4]float32)

//go:noescape
func transposeFloat32(dst *float32, dstRow int, src *float32, srcRow, rows int)

//go:noescape
func transposeFloat64(dst *float64, dstRow int, src *float64, srcRow, rows int)
