package sliced

import (
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestIntegersSurviveSlicing(t *testing.T) {
	const rows, cols = 3, 40
	random := rand.New(rand.NewPCG(1, 2))
	for _, prec := range []uint{54, 64, 200, 1000} {
		a := New(t.Context(), prec, cols, 1)
		for _, length := range []int{1, 30, int(a.Bits()) - 1, int(a.Bits()) + 70} {
			want := make([]big.Int, rows*cols)
			for k := range want {
				for bit := range length - k%5*length/5 { // some are short, and every seventh is all ones
					want[k].SetBit(&want[k], bit, max(random.UintN(2), uint(1-min(1, k%7))))
				}
				if k%2 == 0 {
					want[k].Neg(&want[k])
				}
			}
			got := make([]big.Int, len(want))
			m := a.FromIntegers(rows, cols, length, 2, func(i, j int) *big.Int { return &want[i*cols+j] })
			a.EachInteger(m, 0, 2, func(i, j int, x *big.Int) { got[i*cols+j].Set(x) })
			for k := range got {
				if miss := got[k].Sub(&got[k], &want[k]); miss.BitLen() > max(0, length+1-int(a.Bits())) {
					t.Fatalf("%d bits at precision %d: entry %d is off by %v", length, prec, k, miss)
				}
			}
		}
	}
}
