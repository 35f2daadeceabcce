package bigmath

import (
	"math"
	"math/big"
)

// Root sets z to within 2 of √x, and returns it. z must not be x. It doubles the bits with each step of Newton's
// method, and so is several times quicker than [big.Int.Sqrt].
func Root(z, x *big.Int) *big.Int {
	const float64Bits = 100 // of a number whose root a float64 holds
	length := x.BitLen()
	var part, rest big.Int
	words := len(x.Bits()) + 2 // which no step outgrows
	room := make([]big.Word, 2*words)
	part.SetBits(room[:0:words])
	rest.SetBits(room[words:words])
	low := uint(max(0, length-float64Bits)+1) / 2 // bits that z, the root of x/4^low, lacks
	leading, _ := part.Rsh(x, 2*low).Float64()
	z.SetUint64(uint64(math.Sqrt(leading)))
	for low > 0 {
		const spareBits = 4
		more := min(low, uint(z.BitLen()-spareBits))
		low -= more
		z.Lsh(z, more)
		part.QuoRem(part.Rsh(x, 2*low), z, &rest)
		z.Rsh(z.Add(z, &part), 1)
	}
	return z
}
