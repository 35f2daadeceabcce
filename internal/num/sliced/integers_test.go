package sliced

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

// randomIntegers has entries of all lengths and both signs. If extreme is set, they are instead all the largest.
func randomIntegers(random *rand.Rand, rows, cols, length int, extreme bool) Integers {
	m := Integers{make([]big.Int, rows*cols), rows, cols, cols, 1}
	for k := range m.Entries {
		x := &m.Entries[k]
		if extreme {
			x.Sub(x.Lsh(big.NewInt(1), uint(length)), big.NewInt(1))
			continue
		}
		for x.BitLen() <= length {
			x.Add(x.Lsh(x, 60), big.NewInt(random.Int64N(1<<60)))
		}
		if x.Rsh(x, uint(x.BitLen()-length+k%5*length/4)); random.IntN(2) == 0 {
			x.Neg(x)
		}
	}
	return m
}

func TestProductsOfIntegersKeepTheirBound(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct{ prec, inner int }{{20, 3}, {64, 1024}, {239, 250}, {1000, 9}, {9000, 2}} {
		m := NewMultiplier(uint(c.prec), c.inner, 2)
		for trial := range 8 {
			p := IntegerProduct{XLength: c.prec - 10 + 10*(trial%4), YLength: 1 + random.IntN(c.prec+30), Shift: c.prec}
			p.X = randomIntegers(random, 5, c.inner, p.XLength, trial >= 6)
			p.Y = randomIntegers(random, c.inner, 5, p.YLength, trial >= 6)
			switch trial % 3 {
			case 1:
				p.Y, p.YLength, p.Gram, p.Lower = p.X.T(), p.XLength, true, true
			case 2:
				p.X, p.Y, p.XLength, p.YLength, p.Shift = p.Y.T(), p.X.T(), p.YLength, p.XLength, c.prec-5
			}
			var got [5][5]*big.Int
			bound := m.Multiply(t.Context(), p, func(i, j int, x *big.Int) { got[i][j] = new(big.Int).Set(x) })
			for i, row := range got {
				for j, x := range row {
					if p.Lower && j > i {
						if x != nil {
							t.Fatalf("%+v: a lower triangle has an entry above its diagonal", c)
						}
						continue
					}
					x.Lsh(x, uint(p.Shift))
					for k := range c.inner {
						x.Sub(x, new(big.Int).Mul(p.X.At(i, k), p.Y.At(k, j)))
					}
					if miss, _ := new(big.Float).SetMantExp(new(big.Float).SetInt(x), -p.Shift).Float64(); math.Abs(miss) > bound {
						t.Fatalf("%+v, trial %d: entry (%d, %d) is off by %g, beyond the bound %g", c, trial, i, j, miss, bound)
					}
				}
			}
		}
	}
}
