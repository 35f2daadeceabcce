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

	scaled big.Float
	whole  big.Int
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
	fields, sign := fieldsOf(f.whole.Bits(), 0), float64(x.Sign())
	base := int64(1) << f.width
	carry := fields.next(1) // one bit beyond the last slice rounds it
	for i := f.count - 1; i > 0; i-- {
		digit := fields.next(uint(f.width)) + carry
		carry = (digit + base/2 - 1) >> f.width
		dst[i*stride] = sign * float64(digit-carry*base)
	}
	const half = 26 // of the bits that the first slice may have
	dst[0] = sign * float64(fields.next(half)+fields.next(half+1)<<half+carry)
}

// fields reads the bits of a magnitude from the lowest up, and then zeros.
type fields struct {
	words  []big.Word
	unread big.Word
	count  uint // of the bits in unread, which may begin with any number of zeros
}

// fieldsOf starts at a bit, or before the lowest if that is negative.
func fieldsOf(words []big.Word, start int) fields {
	k, offset := start/bits.UintSize, uint(start)%bits.UintSize
	switch {
	case start < 0:
		return fields{words: words, count: uint(-start)}
	case k < len(words):
		return fields{words[k+1:], words[k] >> offset, bits.UintSize - offset}
	}
	return fields{}
}

// next returns so many bits, which are fewer than 32.
func (f *fields) next(width uint) int64 {
	const mod = bits.UintSize - 1 // which spares each shift a check
	field := f.unread
	f.unread >>= width & mod
	if f.count < width && len(f.words) > 0 {
		field |= f.words[0] << (f.count & mod)
		f.words, f.unread = f.words[1:], f.words[0]>>((width-f.count)&mod)
		f.count += bits.UintSize
	}
	f.count -= width
	return int64(field & (1<<(width&mod) - 1))
}

// join sets dst to 2^exp times a proper number, whose slices are a stride apart.
func (f *Format) join(dst *big.Float, src []float64, stride, exp int) *big.Float {
	if f.joinMagnitude(&f.whole, src, stride) {
		f.whole.Neg(&f.whole)
	}
	return dst.SetMantExp(dst.SetInt(&f.whole), exp-f.width*f.count)
}

// joinMagnitude sets dst to that of a proper number, in units of its last slice.
func (f *Format) joinMagnitude(dst *big.Int, src []float64, stride int) (negative bool) {
	var sign, carry int64
	for i := 0; i < f.count && sign == 0; i++ { // the first slice that is not 0 outweighs the rest
		sign = max(-1, min(1, int64(src[i*stride])))
	}
	words, width := dst.Bits()[:0], uint(f.width)
	var word big.Word
	for i, filled := f.count-1, uint(0); i >= 0 || carry > 0; i-- {
		if i >= 0 {
			carry += sign * int64(src[i*stride])
		}
		digit := big.Word(carry & (1<<(width&63) - 1))
		carry >>= width & 63
		word |= digit << (filled % bits.UintSize)
		if filled += width; filled >= bits.UintSize {
			filled -= bits.UintSize
			words, word = append(words, word), digit>>(width-filled)
		}
	}
	dst.SetBits(append(words, word))
	return sign < 0
}

// power returns 2^exponent, for a normal float64. It is several times quicker than math.Ldexp.
func power(exponent int) float64 { return math.Float64frombits(uint64(1023+exponent) << 52) }
