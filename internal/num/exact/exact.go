// Package exact reads numbers as people type them, with no rounding until the end.
package exact

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/limits"
)

var decimalPattern = regexp.MustCompile(`^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE]([-+]?\d+))?$`)

// Parse reads a decimal, or a fraction of two, with no rounding.
func Parse(text string) (*big.Rat, error) {
	top, bottom, isFraction := strings.Cut(text, "/")
	x, err := Decimal(top)
	if err != nil || !isFraction {
		return x, err
	}
	y, err := Decimal(bottom)
	if err != nil {
		return nil, err
	}
	if y.Sign() == 0 {
		return nil, errors.New("it divides by zero")
	}
	return x.Quo(x, y), nil
}

// Decimal reads a decimal, with or without an exponent.
func Decimal(text string) (*big.Rat, error) {
	text = strings.ReplaceAll(strings.TrimSpace(text), "−", "-")
	match := decimalPattern.FindStringSubmatch(text)
	switch {
	case match == nil && decimalPattern.MatchString(strings.Replace(text, ",", ".", 1)):
		return nil, errors.New("write a decimal point, not a comma")
	case match == nil:
		return nil, errors.New("not a finite number")
	}
	exponent, _ := strconv.ParseInt(match[1], 10, 32) // 0 if absent, and clamped if huge
	if max(exponent, -exponent) > limits.Exponent || len(text) > 2*limits.Digits {
		return nil, fmt.Errorf("over the limit of %d for an exponent, or of %d characters",
			limits.Exponent, 2*limits.Digits)
	}
	x, _ := new(big.Rat).SetString(text) // the pattern has vouched for it
	return x, nil
}

// FromPercent turns a percentage of 0 or more into a fraction that [Parse] reads. It leaves any other text as it is,
// so that a refusal quotes what was typed.
func FromPercent(text string) string {
	number, isPercent := strings.CutSuffix(strings.TrimSpace(text), "%")
	if isPercent && decimalPattern.MatchString(strings.TrimSpace(number)) && number[0] != '-' {
		return number + "/100"
	}
	return text
}

// IsNumber reports whether text has the form that [Parse] reads. It takes no longer for a large exponent.
func IsNumber(text string) bool {
	top, bottom, isFraction := strings.Cut(strings.ReplaceAll(text, "−", "-"), "/")
	isDecimal := func(part string) bool { return decimalPattern.MatchString(strings.TrimSpace(part)) }
	return isDecimal(top) && (!isFraction || isDecimal(bottom))
}

// Length returns about how many digits a number has when it is written without exponents. It reads none.
func Length(text string) int {
	length := len(text)
	for part := range strings.SplitSeq(strings.ToLower(text), "/") {
		_, exponentText, _ := strings.Cut(part, "e")
		exponent, _ := strconv.Atoi(strings.TrimSpace(strings.TrimLeft(exponentText, "+-−"))) // 0 if absent
		length += min(exponent, limits.Exponent)
	}
	return length
}

// NonNegative reads a float64 that is 0 only if the text says 0.
func NonNegative(text string) (float64, error) {
	value, err := Parse(text)
	if err != nil {
		return 0, err
	}
	x, _ := value.Float64()
	switch {
	case value.Sign() < 0:
		return 0, errors.New("it must not be negative")
	case math.IsInf(x, 0):
		return 0, errors.New("it overflows float64")
	case x == 0 && value.Sign() != 0:
		return 0, errors.New("it underflows float64")
	}
	return x, nil
}

// Positive reads a float64 above 0.
func Positive(text string) (float64, error) {
	x, err := NonNegative(text)
	if err == nil && x == 0 {
		err = errors.New("it must be positive")
	}
	return x, err
}
