package proof

import (
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// ErrWrong reports that a number was proved to be wrong.
var ErrWrong = errors.New("is wrong")

// A bound is the exact number fraction·10^exponent, whose exponent may be too large to write out.
type bound struct {
	fraction *big.Rat
	exponent int64
}

func (b bound) enclosed(prec uint) interval {
	x := constant(b.fraction, prec)
	if b.exponent < 0 {
		return x.over(x.whole(10).power(-b.exponent)).interval
	}
	return x.times(x.whole(10).power(b.exponent)).interval
}

// exact returns the bound as one fraction, or returns nil if its exponent is too large for that.
func (b bound) exact() *big.Rat {
	power, ok := new(big.Rat).SetString("1e" + strconv.FormatInt(b.exponent, 10))
	if !ok {
		return nil
	}
	return power.Mul(power, b.fraction)
}

// A side returns the sign of a true number less a bound.
type side func(b bound) (int, error)

// sideOf compares a number that is known exactly.
func sideOf(x *big.Rat) side {
	return func(b bound) (int, error) {
		if exact := b.exact(); exact != nil {
			return x.Cmp(exact), nil
		}
		return 0, fault.Invalidf("1e%d is too long to write out", b.exponent)
	}
}

var decimalPattern = regexp.MustCompile(`^(-?)(\d+)(?:\.(\d+))?(?:[eE]([-+]?\d{1,9}))?$`)

// check proves what a text claims: that the true number rounds to it, at as many significant digits as it has,
// with a tie going to the even digit. A text of 0 claims that the number is 0.
func check(what, text string, truth side) error {
	parts := decimalPattern.FindStringSubmatch(text)
	if parts == nil {
		return fault.Invalidf("%s, %.60q, is not a decimal number", what, text)
	}
	digits := strings.TrimLeft(parts[2]+parts[3], "0")
	exponent, _ := strconv.ParseInt(parts[4], 10, 64) // 0 if there is none
	exponent -= int64(len(parts[3]))
	ends := []end{{}}
	if digits != "" {
		ends = endsOf(digits)
	}
	for _, e := range ends {
		b, direction := bound{cmp.Or(e.units, new(big.Rat)), exponent}, e.inwards
		if parts[1] == "-" {
			b.fraction, direction = new(big.Rat).Neg(b.fraction), -direction
		}
		sign, err := truth(b)
		if err != nil {
			return err
		}
		if sign != direction && (sign != 0 || !e.included) {
			return fmt.Errorf("%s, %.100s, %w", what, text, ErrWrong)
		}
	}
	return nil
}

// An end is the lower or the upper end of the range of magnitudes that round to some digits.
type end struct {
	units    *big.Rat // in units of the last digit
	inwards  int      // 1 if the range lies above it, and −1 if below
	included bool
}

func endsOf(digits string) []end {
	units, _ := new(big.Rat).SetString(digits) // decimalPattern has matched them
	half, even := big.NewRat(1, 2), strings.ContainsAny(digits[len(digits)-1:], "02468")
	low := end{new(big.Rat).Sub(units, half), 1, even}
	if strings.TrimRight(digits, "0") == "1" { // below a power of ten the digits are finer, and end in a 9
		low = end{new(big.Rat).Sub(units, big.NewRat(1, 20)), 1, true}
	}
	return []end{low, {new(big.Rat).Add(units, half), -1, even}}
}

// Exact proves that a text is a fraction, correctly rounded to as many significant digits as the text has.
func Exact(x *big.Rat, text string) error { return check("the number", text, sideOf(x)) }
