package proof

import (
	"errors"
	"io/fs"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
)

// randomInterval returns one whose ends have any signs or are 0, and some fractions in it, its ends among them.
func randomInterval(r *rand.Rand, prec uint) (interval, []*big.Rat) {
	var ends []*big.Rat
	for range 2 {
		x := big.NewRat(r.Int64N(2001)-1000, 1+r.Int64N(1000))
		x.Mul(x, lawtest.Rats("0", "1", "1", "1", "1e-30", "1e30")[r.IntN(6)])
		ends = append(ends, x)
	}
	if r.IntN(4) == 0 {
		ends[1] = ends[0]
	}
	slices.SortFunc(ends, (*big.Rat).Cmp)
	x := interval{enclose(ends[0], prec).low, enclose(ends[1], prec).high, prec}
	low, _ := x.low.Rat(nil)
	high, _ := x.high.Rat(nil)
	middle := new(big.Rat).Add(ends[0], ends[1])
	return x, append(ends, low, high, middle.Quo(middle, big.NewRat(2, 1)))
}

func (x interval) holds(fraction *big.Rat) bool {
	low, _ := x.low.Rat(nil)
	high, _ := x.high.Rat(nil)
	return low.Cmp(fraction) <= 0 && fraction.Cmp(high) <= 0
}

func TestEachOperationGivesTheNarrowestIntervalThatHoldsItsResults(t *testing.T) {
	r, aroundZero := rand.New(rand.NewPCG(1, 2)), 0
	for range 3000 {
		prec := []uint{1, 2, 5, 24, 64, 65, 200}[r.IntN(7)]
		x, xs := randomInterval(r, prec)
		y, ys := randomInterval(r, prec+uint(r.IntN(2)*9))
		if x.low.Sign() < 0 && x.high.Sign() > 0 && y.low.Sign() < 0 && y.high.Sign() > 0 {
			aroundZero++
		}
		inverseOfY := func(z, _, y *big.Rat) *big.Rat { return z.Inv(y) }
		for name, c := range map[string]struct {
			got   interval
			exact func(z, x, y *big.Rat) *big.Rat
		}{
			"sum": {x.plus(y), (*big.Rat).Add}, "difference": {x.minus(y), (*big.Rat).Sub},
			"product": {x.times(y), (*big.Rat).Mul}, "inverse": {interval{y.low, y.high, prec}.inverse(), inverseOfY},
		} {
			if name == "inverse" && y.holds(new(big.Rat)) {
				if !c.got.unknown() || y.sign() != 0 {
					t.Fatalf("%v holds 0, but has the sign %d and the inverse %v", y, y.sign(), c.got)
				}
				continue
			}
			var results []*big.Rat
			for _, a := range xs {
				for _, b := range ys {
					results = append(results, c.exact(new(big.Rat), a, b))
				}
			}
			least, most := slices.MinFunc(results, (*big.Rat).Cmp), slices.MaxFunc(results, (*big.Rat).Cmp)
			narrowest := c.got.low.Cmp(enclose(least, prec).low) == 0 && c.got.high.Cmp(enclose(most, prec).high) == 0
			if !c.got.holds(least) || !c.got.holds(most) || !narrowest {
				t.Fatalf("the %s of %v and %v is %v, and must run from %v to %v", name, x, y, c.got, least, most)
			}
		}
	}
	if aroundZero < 100 {
		t.Errorf("only %d pairs had 0 inside both", aroundZero)
	}
}

func TestNothingIsKnownNearTheEndsOfTheExponents(t *testing.T) {
	half := constant(big.NewRat(1, 2), 64)
	for _, x := range []number{half.power(1 << 32), half.whole(2).power(1 << 32), half.over(half.whole(0))} {
		for _, y := range []number{x, x.plus(half), half.minus(x), x.times(half.whole(0)), half.over(x)} {
			if !y.unknown() || y.sign() != 0 || y.within(1<<40) {
				t.Errorf("got %v", y)
			}
		}
	}
}

// big.Float would take this denominator for infinite, and so the fraction for exactly 0.
func TestNothingIsKnownOfAFractionThatIsTooLongForAFloat(t *testing.T) {
	words := make([]big.Word, 1<<31/bits.UintSize) // untouched, so that they take no memory
	words[len(words)-1] = 1 << (bits.UintSize - 1)
	tiny := big.NewRat(1, 2)
	tiny.Denom().SetBits(words)
	if x := enclose(tiny, 64); !x.unknown() {
		t.Errorf("got %v", x)
	}
}

func TestSlopesHoldTheDerivative(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for range 200 {
		// f = (s⁵ − 3)·s/(s + 2), whose derivative is (5s⁶ + 12s⁵ − 6)/(s + 2)².
		k := r.Int64N(40) - 20
		s, one := variable(big.NewRat(k, 7), 30), constant(big.NewRat(1, 1), 30)
		f := s.power(5).minus(one.whole(3)).times(s).over(s.plus(one.whole(2)))
		if k == -14 {
			continue
		}
		fifth := k * k * k * k * k
		want := big.NewRat(5*fifth*k+12*7*fifth-6*117649, 2401*(k+14)*(k+14))
		if slope := f.derivative(); !slope.holds(want) || !slope.minus(enclose(want, 30)).within(-5) {
			t.Errorf("at %d/7 the slope is %v, want %v", k, slope, want.FloatString(9))
		}
	}
}

func TestATextClaimsTheNumbersThatRoundToIt(t *testing.T) {
	for text, c := range map[string]struct{ right, wrong []string }{
		"0.2":      {[]string{"0.15", "0.25"}, []string{"0.1499999", "0.2500001", "-0.2"}},
		"0.3":      {[]string{"0.2500001", "0.3499999"}, []string{"0.25", "0.35"}},
		"0.30":     {[]string{"0.295", "0.305"}, []string{"0.31"}},
		"1":        {[]string{"0.95", "1.4999"}, []string{"0.9499", "1.5"}},
		"1.0e+03":  {[]string{"995", "1050"}, []string{"994.9", "1050.1"}},
		"-1.5e-07": {[]string{"-1.54e-7"}, []string{"1.5e-7", "-1.55e-7", "-1.45e-7"}},
		"0":        {[]string{"0"}, []string{"1e-999", "-1e-999"}},
	} {
		for _, x := range append(c.right, c.wrong...) {
			if err := Exact(lawtest.Rats(x)[0], text); errors.Is(err, ErrWrong) != slices.Contains(c.wrong, x) {
				t.Errorf("%s as %s: %v", x, text, err)
			}
		}
	}
	if err := Exact(new(big.Rat), "NaN"); !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("NaN gave %v", err)
	}
}

func TestAQuotientHoldsItsResults(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for range 1000 {
		x, xs := randomInterval(r, 9)
		y, ys := randomInterval(r, 70)
		z := x.over(y)
		if z.unknown() != y.holds(new(big.Rat)) {
			t.Fatalf("%v over %v is %v", x, y, z)
		}
		for k := 0; k < len(xs)*len(ys) && !z.unknown(); k++ {
			if exact := new(big.Rat).Quo(xs[k%len(xs)], ys[k/len(xs)]); !z.holds(exact) || !z.at(3).holds(exact) {
				t.Fatalf("%v over %v is %v, which misses %v", x, y, z, exact)
			}
		}
	}
}

func TestRootsAndLogarithmsHoldTheirResultsClosely(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for range 600 {
		prec := []uint{1, 2, 5, 24, 64, 65, 200, 700}[r.IntN(8)]
		x, _ := randomInterval(r, prec)
		root, log := x.sqrt(), x.log()
		if root.unknown() != (x.sign() <= 0) || log.unknown() != root.unknown() {
			t.Fatalf("%v has the root %v and the logarithm %v", x, root, log)
		}
		if root.unknown() {
			continue
		}
		fine := prec + 200
		for _, c := range [][4]*big.Float{
			{root.low, bigmath.New(fine).Sqrt(x.low), bigmath.New(fine).Sqrt(x.high), root.high},
			{log.low, bigmath.Log(x.low, fine), bigmath.Log(x.high, fine), log.high},
		} {
			if !slices.IsSortedFunc(c[:], (*big.Float).Cmp) {
				t.Fatalf("at %d bits, of %v: these are out of order: %v", prec, x, c)
			}
		}
		point := x.between(x.low, x.low)
		for _, y := range []interval{point.sqrt(), point.log()} {
			if prec > 5 && y.sign() != 0 && bigmath.SharedBits(y.low, y.high) < float64(prec)-8 {
				t.Fatalf("at %d bits, of %v: %v is too wide", prec, point, y)
			}
		}
	}
}
