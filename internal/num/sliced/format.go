package sliced

import (
	"math"
	"math/big"
	"math/bits"
)

// A Format is a way to cut numbers into slices. It has scratch space, and so serves one goroutine.
type Format struct {
	count, width int // of the slices, and the bits in each
	operands     operands

	scaled      big.Float
	whole, part big.Int
}

func newFormat(count, width int) Format {
	return Format{count: count, width: width, operands: newOperands(width)}
}

// FormatFor returns the format of scalars and vectors whose absolute error is about 2^−bits.
func FormatFor(bits uint) *Format {
	for width := 23; ; width-- {
		// A step's column has count products of each kind, which are at most B²/2 and B²/4. Those with a first
		// slice, which may hold the Headroom, are at most as large as 64 more.
		const firstSlices = 8 * Headroom
		count := max(2, (int(bits)+width-1)/width)
		if float64(count+firstSlices)*0.75*math.Ldexp(1, 2*width) <= 1<<53 {
			return new(newFormat(count, width))
		}
	}
}

// Coarser returns a format of fewer bits, which can read the leading slices of this one's scalars and vectors.
func (f *Format) Coarser(bits uint) *Format {
	return new(newFormat(min(f.count, max(2, (int(bits)+f.width-1)/f.width)), f.width))
}

// Bits returns those after the point.
func (f *Format) Bits() uint { return uint(f.count * f.width) }

// cut stores x/2^exp in proper slices that are a stride apart. It must be below 2^(52−width).
func (f *Format) cut(dst []float64, stride int, x *big.Float, exp int) {
	f.scaled.SetPrec(0).SetMantExp(x, f.width*f.count+1-exp).Int(&f.whole)
	words, sign := f.whole.Bits(), float64(x.Sign())
	bitsFrom := func(position int) (window uint64) {
		k, offset := position/bits.UintSize, position%bits.UintSize
		for filled := -offset; filled < 64 && k < len(words); filled, k = filled+bits.UintSize, k+1 {
			window |= uint64(words[k]) >> max(0, -filled) << max(0, filled)
		}
		return window
	}
	mask := int64(1)<<f.width - 1
	carry := int64(bitsFrom(0) & 1) // one bit beyond the last slice rounds it
	for i := f.count - 1; i > 0; i-- {
		digit := int64(bitsFrom(1+(f.count-1-i)*f.width))&mask + carry
		carry = (digit + mask/2) >> f.width
		dst[i*stride] = sign * float64(digit-carry<<f.width)
	}
	dst[0] = sign * float64(int64(bitsFrom(1+(f.count-1)*f.width))+carry)
}

// join sets dst to 2^exp times a proper number, whose slices are a stride apart.
func (f *Format) join(dst *big.Float, src []float64, stride, exp int) *big.Float {
	f.whole.SetInt64(int64(src[0]))
	for i := 1; i < f.count; i += 2 { // two at a time fit an int64
		digits, length := int64(src[i*stride]), f.width
		if i+1 < f.count {
			digits, length = digits<<f.width+int64(src[(i+1)*stride]), 2*f.width
		}
		f.whole.Add(f.whole.Lsh(&f.whole, uint(length)), f.part.SetInt64(digits))
	}
	return dst.SetMantExp(dst.SetInt(&f.whole), exp-f.width*f.count)
}

// power returns 2^exponent, for a normal float64. It is several times quicker than math.Ldexp.
func power(exponent int) float64 { return math.Float64frombits(uint64(1023+exponent) << 52) }
