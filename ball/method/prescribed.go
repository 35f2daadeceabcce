package method

import (
	"errors"
	"fmt"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// ErrLost is in the refusal of given values that the entries could not hold.
var ErrLost = errors.New("would be lost")

// prescribed reports whether the job's matrices have all their singular values given. No method then draws any,
// so they may be equal or 0, in either field.
func (j Job) prescribed() bool { return j.Use == Sample && len(j.Given) == j.Rank() && j.Any() }

// checkPrescribed refuses values that are out of range or out of order.
func (j Job) checkPrescribed() error {
	radius := j.Radius
	if radius == nil {
		radius = big.NewRat(1, 1)
	}
	for i, value := range j.Given {
		switch {
		case value == nil || value.Sign() < 0 || value.Cmp(radius) > 0:
			return fault.Invalidf("given value %d is out of range: it must be from 0 to the radius, which %v sets",
				i+1, fault.Setting("Radius"))
		case i > 0 && value.Cmp(j.Given[i-1]) > 0:
			return fault.Invalidf("given values %d and %d are out of order: the larger must come first", i, i+1)
		}
	}
	return nil
}

// checkHeld refuses a given value that is not 0 and is below 10^(1−digits) times the largest, since rounding the
// entries to so many digits would lose it. format names them.
func checkHeld(given []*big.Rat, digits int, format string) error {
	last := len(given) - 1
	for last > 0 && given[last] != nil && given[last].Sign() == 0 {
		last--
	}
	if last <= 0 || given[0] == nil || given[last] == nil || given[last].Sign() < 0 { // which are refused elsewhere
		return nil
	}
	ratio := new(big.Rat).Quo(given[0], given[last])
	needed := max(1, int(bigmath.Log2Rat(ratio)*math.Log10(2)))
	for power := new(big.Int); ; needed++ {
		power.Exp(big.NewInt(10), big.NewInt(int64(needed-1)), nil)
		if ratio.Cmp(new(big.Rat).SetInt(power)) <= 0 {
			break
		}
	}
	if needed <= digits {
		return nil
	}
	ways := []fault.Message{fault.Textf("ask for %v", fault.Setting("Factors"))}
	if needed <= limits.Digits {
		ways = []fault.Message{fault.Textf("use %v or more", fault.Setting("Digits").Set(needed))}
	}
	return limits.Advise(fault.Invalidf("given value %d %w when the entries are rounded to %s, "+
		"since it takes %d digits to hold it beside the largest", last+1, ErrLost, format, needed), ways...)
}

// checkHeldByFloats is checkHeld for floats of so many bits, whose range must also hold scale times the largest value.
func checkHeldByFloats(given []*big.Rat, scale float64, bits int) error {
	digits, format := 16, fmt.Sprint("float", bits)
	if bits == 32 {
		digits = 7
	}
	if len(given) > 0 && given[0].Sign() > 0 {
		largest, _ := given[0].Float64()
		if limits.Radius(largest, 64) != nil || limits.Radius(scale*largest, bits) != nil {
			return fault.Invalidf("the given values %w, since they are too small for %s: use %v",
				ErrLost, format, fault.Setting("Digits"))
		}
	}
	return checkHeld(given, digits, format)
}
