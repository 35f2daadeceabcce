package ziv

import (
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// Whatever a printer vouches for must be the text of both ends of the interval. The numbers lie at all
// distances from ties and from powers of ten.
func TestPrinterVouchesOnlyForTheTrueText(t *testing.T) {
	random, vouched, doubted := rand.New(rand.NewPCG(1, 2)), 0, 0
	var printer Printer
	factors := []*big.Rat{big.NewRat(1, 1), big.NewRat(7, 300), big.NewRat(1000, 3)}
	power := func(base, n int) *big.Int {
		return new(big.Int).Exp(big.NewInt(int64(base)), big.NewInt(int64(n)), nil)
	}
	for range 4000 {
		digits, exp := 1+random.IntN(45), random.IntN(600)-500
		factor := factors[random.IntN(len(factors))]
		unit := bigmath.New(1000).SetRat(factor)
		unit.SetMantExp(unit, exp)

		// The figures of a value, with one more for a tie.
		figures := power(10, digits+1)
		switch random.IntN(4) {
		case 0:
		case 1:
			figures.Sub(figures, big.NewInt(5))
		default:
			figures.Mul(figures, big.NewInt(random.Int64N(9e17)+1e17)).Quo(figures, big.NewInt(1e18))
		}
		tens := int(bigmath.Log2(unit)*0.30103) + random.IntN(30)
		value := bigmath.New(1000).SetInt(figures)
		if scale := bigmath.New(1000).SetInt(power(10, max(tens, -tens))); tens < 0 {
			value.Quo(value, scale)
		} else {
			value.Mul(value, scale)
		}
		x, _ := value.Quo(value, unit).Int(nil)
		x.Add(x, big.NewInt(random.Int64()>>random.IntN(64)*int64(random.IntN(3)-1)))
		if random.IntN(2) == 0 {
			x.Neg(x)
		}

		radius := int64(1) << random.IntN(20)
		printer.Reset(digits, factor, exp, float64(radius))
		text, missing := printer.Append(nil, x)
		if missing > 0 {
			doubted++
			continue
		}
		vouched++
		for _, side := range []int64{-radius, radius} {
			end := bigmath.New(1000).SetInt(new(big.Int).Add(x, big.NewInt(side)))
			if want := bigmath.Text(end.Mul(end, unit), digits); string(text) != want {
				t.Fatalf("got %s, and one end is %s", text, want)
			}
		}
	}
	if vouched < 2000 || doubted < 200 {
		t.Errorf("it vouched for %d and doubted %d", vouched, doubted)
	}
}
