package lawtest

import (
	"math/big"
	"math/rand/v2"
	"strings"
)

// A Request is the size and the inputs of a draw on the unit ball.
type Request struct {
	N, M            int
	Given, Uniforms []*big.Rat
}

// RandomRequest returns one of at most so many rows. Three in four have unlikely given values, uniforms or both.
func RandomRequest(r *rand.Rand, mostRows int) Request {
	n := 1 + r.IntN(mostRows)
	q := Request{N: n, M: n + []int{0, 0, 1, r.IntN(50), r.IntN(1e6), 1e9 - n}[r.IntN(6)]}
	if r.IntN(2) == 0 {
		q.Given = HardValues(r, r.IntN(n+1))
	}
	if r.IntN(2) == 0 {
		q.Uniforms = ExtremeUniforms(r, n)
	}
	return q
}

// HardValues fall by steps that are ordinary, tiny, huge, or powers of two, whose products do not round.
func HardValues(r *rand.Rand, count int) (values []*big.Rat) {
	value := big.NewRat(1, 1)
	for i := range count {
		steps := Rats("0.9", "0.5", "1/1099511627776", "1e-25", "0."+strings.Repeat("9", 1+r.IntN(60)))
		if i > 0 || r.IntN(4) > 0 {
			value = new(big.Rat).Mul(value, steps[r.IntN(len(steps))])
		}
		values = append(values, value)
	}
	return values
}
