// Package scalar converts between float64 and the float types that files store.
package scalar

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/x448/float16"
)

// A Type is a stored float type, named as safetensors names it.
type Type string

// The types.
const (
	F64  Type = "F64"
	F32  Type = "F32"
	F16  Type = "F16"
	BF16 Type = "BF16"
)

// Size returns the bytes in a value, or 0 if t is none of the types above.
func (t Type) Size() int {
	switch t {
	case F64:
		return 8
	case F32:
		return 4
	case F16, BF16:
		return 2
	}
	return 0
}

// Max returns the largest finite value.
func (t Type) Max() float64 {
	switch t {
	case F32:
		return math.MaxFloat32
	case F16:
		return 65504
	case BF16:
		return 0x1.fep127
	}
	return math.MaxFloat64
}

// Decode fills dst from little-endian bytes. It is exact.
func (t Type) Decode(dst []float64, src []byte) {
	le := binary.LittleEndian
	switch t {
	case F64:
		for i := range dst {
			dst[i] = math.Float64frombits(le.Uint64(src[8*i:]))
		}
	case F32:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(le.Uint32(src[4*i:])))
		}
	case F16:
		for i := range dst {
			dst[i] = float64(float16.Frombits(le.Uint16(src[2*i:])).Float32())
		}
	case BF16:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(uint32(le.Uint16(src[2*i:])) << 16))
		}
	}
}

// Encode stores src as little-endian bytes, rounding once, to nearest even.
func (t Type) Encode(dst []byte, src []float64) {
	le := binary.LittleEndian
	switch t {
	case F64:
		for i, x := range src {
			le.PutUint64(dst[8*i:], math.Float64bits(x))
		}
	case F32:
		for i, x := range src {
			le.PutUint32(dst[4*i:], math.Float32bits(float32(x)))
		}
	case F16:
		for i, x := range src {
			le.PutUint16(dst[2*i:], float16.Fromfloat32(math.Float32frombits(roundToOdd(x))).Bits())
		}
	case BF16:
		for i, x := range src {
			bits := roundToOdd(x)
			le.PutUint16(dst[2*i:], uint16((bits+0x7fff+bits>>16&1)>>16))
		}
	}
}

// roundToOdd truncates x to a float32 and sets the last bit if anything was lost.
// Rounding that again to a shorter type gives what rounding x directly would.
// It has no branches, which would be unpredictable.
func roundToOdd(x float64) uint32 {
	const magnitude = 1<<63 - 1
	nearest := float32(x)
	exact := math.Float64bits(x) & magnitude
	rounded := math.Float64bits(float64(nearest)) & magnitude
	up, down := uint32((exact-rounded)>>63), uint32((rounded-exact)>>63)
	return (math.Float32bits(nearest) - up) | up | down
}

// Swap reverses the bytes of each value, turning big-endian into little-endian or back.
func (t Type) Swap(data []byte) {
	for value := range slices.Chunk(data, t.Size()) {
		slices.Reverse(value)
	}
}
