package scalar

import (
	"encoding/binary"
	"math"
	"testing"
)

func (t Type) value(bits uint16) float64 {
	var x [1]float64
	t.Decode(x[:], binary.LittleEndian.AppendUint16(nil, bits))
	return x[0]
}

func (t Type) round(x float64) uint16 {
	var raw [2]byte
	t.Encode(raw[:], []float64{x})
	return binary.LittleEndian.Uint16(raw[:])
}

// Just beside a midpoint is where rounding through float32 would go wrong.
func TestShortTypesRoundOnceToNearestEven(t *testing.T) {
	for kind, one := range map[Type]uint16{F16: 0x3c00, BF16: 0x3f80} {
		if kind.value(one) != 1 || !math.IsInf(kind.value(kind.round(kind.Max())+1), 1) {
			t.Fatalf("%s: wrong unit or maximum", kind)
		}
		for low := uint16(0); kind.value(low) <= kind.Max(); low++ {
			next := kind.value(low + 1)
			if math.IsInf(next, 0) {
				next = 2*kind.value(low) - kind.value(low-1)
			}
			middle := (kind.value(low) + next) / 2
			for x, want := range map[float64]uint16{
				kind.value(low):              low,
				math.Nextafter(middle, 0):    low,
				middle:                       low + low&1,
				math.Nextafter(middle, next): low + 1,
			} {
				if kind.round(x) != want || kind.round(-x) != want|0x8000 {
					t.Fatalf("%s: %v rounds to %#x, want %#x", kind, x, kind.round(x), want)
				}
			}
		}
		if !math.IsInf(kind.value(kind.round(1e300)), 1) || kind.round(1e-300) != 0 {
			t.Errorf("%s: wrong beyond float32's range", kind)
		}
	}
}
