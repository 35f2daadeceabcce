package bigmath

import (
	"math/big"
	"math/rand"
	"testing"
)

func TestRootIsWithinTwo(t *testing.T) {
	random := rand.New(rand.NewSource(1))
	for length := range uint(1500) {
		power := new(big.Int).Lsh(big.NewInt(1), length)
		for _, x := range []*big.Int{power, new(big.Int).Sub(power, big.NewInt(1)), new(big.Int).Rand(random, power)} {
			if miss := new(big.Int).Sub(Root(new(big.Int), x), new(big.Int).Sqrt(x)); miss.BitLen() > 1 {
				t.Fatalf("the root of %v is off by %v", x, miss)
			}
		}
	}
}
