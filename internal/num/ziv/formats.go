package ziv

import (
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// guardDigits more digits than those asked for are right in every value that is good to [Bits].
const guardDigits = 6

// A format is a set of numbers to round to.
type format interface {
	// digits returns how many significant digits tell its numbers apart.
	digits() int
	// nearTie reports whether x, which was verified to so many digits, may round either way.
	nearTie(x *big.Float, verified int) bool
	// midpoint returns the magnitude of that tie, or nil if no fraction can hold it.
	midpoint(x *big.Float) *big.Rat
	// settle makes x round as a magnitude on that side of the midpoint does.
	settle(x *big.Float, midpoint *big.Rat, side int)
	String() string
}

// A decimal has so many significant digits.
type decimal int

func (d decimal) digits() int    { return int(d) }
func (d decimal) String() string { return fault.Count(int(d), "digit") }

func (d decimal) nearTie(x *big.Float, verified int) bool {
	return bigmath.Halfway(x, int(d), verified-int(d)+guardDigits)
}

func (d decimal) midpoint(x *big.Float) *big.Rat { return bigmath.Midpoint(x, int(d)) }

func (d decimal) settle(x *big.Float, midpoint *big.Rat, side int) {
	bigmath.SettleTie(x, int(d), midpoint, side)
}

// binary64 is float64.
type binary64 struct{}

func (binary64) digits() int    { return bigmath.Float64Digits }
func (binary64) String() string { return "float64" }

func (binary64) nearTie(x *big.Float, verified int) bool {
	middle := nearestMiddle(x)
	return middle != nil && bigmath.SharedBits(x, middle) >= float64(bigmath.Bits(verified+guardDigits))
}

func (binary64) midpoint(x *big.Float) *big.Rat {
	midpoint, _ := nearestMiddle(x).Rat(nil)
	return midpoint.Abs(midpoint)
}

// settle leaves a true tie to big.Float, which rounds it to the even bit.
func (binary64) settle(x *big.Float, _ *big.Rat, side int) {
	middle := nearestMiddle(x)
	nudge := new(big.Float).SetMantExp(middle, -exactBits)
	nudge.Mul(nudge, bigmath.Int(int64(side)))
	x.SetPrec(2*exactBits).Add(middle, nudge)
}

// nearestMiddle returns the mean of the float64s on either side of x, or nil if x is one or is beyond them.
func nearestMiddle(x *big.Float) *big.Float {
	nearest, accuracy := x.Float64()
	if accuracy == big.Exact {
		return nil
	}
	other := math.Nextafter(nearest, math.Inf(-int(accuracy)))
	if math.IsInf(nearest, 0) || math.IsInf(other, 0) {
		return nil
	}
	middle := bigmath.New(exactBits).Add(big.NewFloat(nearest), big.NewFloat(other))
	return middle.SetMantExp(middle, -1)
}
