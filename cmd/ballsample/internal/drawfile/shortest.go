package drawfile

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
)

var powersOfFive = func() (powers [21]uint64) {
	powers[0] = 1
	for k := 1; k < len(powers); k++ {
		powers[k] = 5 * powers[k-1]
	}
	return powers
}()

// appendShortest gives what strconv's format 'g' does, for a float of so many bits: the
// shortest decimal that reads back as x. Nearly all entries of a draw lie between 10⁻⁴
// and 1, where exact integer arithmetic finds it four times as fast.
func appendShortest(dst []byte, x float64, size int) []byte {
	precision := 53
	if size == 32 {
		precision = 24
	}
	word := math.Float64bits(x)
	// a power of two has a nearer neighbour below
	if magnitude := math.Abs(x); !(magnitude > 1.001e-4 && magnitude < 1) || word<<12 == 0 {
		return strconv.AppendFloat(dst, x, 'g', -1, size)
	}
	// |x| is mantissa/2^shift. At so many decimal places, its neighbours are 1 to 10 units away.
	mantissa := (word<<11 | 1<<63) >> (64 - precision)
	shift := 1022 + precision - int(word>>52&0x7ff)
	places := shift*1233>>12 + 1 // 1233/4096 is log₁₀ 2
	five, halving := powersOfFive[places], uint(shift-places+1)&63
	high, low := bits.Mul64(2*mantissa, five)
	units, fraction := high<<(64-halving)|low>>halving, low&(1<<halving-1)
	// What reads back as x lies within ±five/2^halving, and the ends are never whole.
	first := units + 1 + uint64(int64(fraction-five)>>halving)
	last := units + (fraction+five)>>halving
	if tens := last / 10 * 10; tens >= first {
		units = tens
	} else if fraction+units&1 > 1<<(halving-1) {
		units++
	}

	var text [24]byte
	top, rest := units/1e16, units%1e16
	binary.LittleEndian.PutUint64(text[0:], 0x3030303030303030+top<<56)
	binary.LittleEndian.PutUint64(text[8:], eightDigits(rest/1e8))
	binary.LittleEndian.PutUint64(text[16:], eightDigits(rest%1e8))
	start, end := len(text)-places, len(text)
	for text[end-1] == '0' {
		end--
	}
	text[start-3], text[start-1] = '-', '.'
	return append(dst, text[start-2-int(word>>63):end]...)
}

// eightDigits returns those of n < 10⁸ in ASCII, the first in the lowest byte. It splits
// n into halves, quarters and eighths, each step working on all parts at once.
func eightDigits(n uint64) uint64 {
	halves := n/1e4 | n%1e4<<32
	hundreds := halves * 10486 >> 20 & 0x7f0000007f
	quarters := hundreds | (halves-100*hundreds)<<16
	tens := quarters * 103 >> 10 & 0xf000f000f000f
	return tens | (quarters-10*tens)<<8 | 0x3030303030303030
}
