package bigmath

import (
	"fmt"
	"math/big"
	"testing"
)

func TestHalfwayAtEveryScale(t *testing.T) {
	for mantissa, want := range map[string]bool{
		"1.235": true, "-1.235": true, "9.995": true, "1.005": true, "1.2350000000001": true,
		"1.23501": false, "1.24": false, "1.2345": false, "9.9995": false, "1": false,
	} {
		for _, exponent := range []int{-2000, -400, -3, -1, 0, 1, 2, 3, 50} {
			exact, _ := new(big.Rat).SetString(fmt.Sprintf("%se%d", mantissa, exponent))
			if Halfway(New(128).SetRat(exact), 3, 6) != want {
				t.Errorf("%se%d is taken wrongly", mantissa, exponent)
			}
		}
	}
}
