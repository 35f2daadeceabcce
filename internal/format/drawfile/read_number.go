package drawfile

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

var (
	errNotNumber = errors.New("is not a number")
	errMissing   = errors.New("is empty: an entry is missing")
	errNotFinite = errors.New("is not a finite number")
	errComplex   = errors.New("is complex, and check is real only: sigma --field complex draws singular values to compare with")
)

// A number is a decimal as written.
type number struct {
	value     float64
	digits    int // significant ones, trailing zeros included
	lastPlace int // the power of ten of the last digit
}

// parseNumber takes a decimal point or a decimal comma, and a typographic minus.
func parseNumber(text string) (number, error) {
	if text == "" {
		return number{}, errMissing
	}
	text = strings.Replace(strings.ReplaceAll(text, "−", "-"), ",", ".", 1)
	value, err := strconv.ParseFloat(text, 64)
	switch {
	case math.IsNaN(value - value):
		return number{}, errNotFinite
	case err != nil && strings.ContainsAny(text, "ij") && isComplex(text):
		return number{}, errComplex
	case err != nil || strings.ContainsAny(text, "xX_"):
		return number{}, errNotNumber
	}
	n, afterPoint := number{value: value}, false
	for i, c := range []byte(text) {
		if c == 'e' || c == 'E' {
			exponent, _ := strconv.ParseInt(text[i+1:], 10, 16) // clamps what is out of range
			n.lastPlace += int(exponent)
			break
		}
		if c < '0' {
			afterPoint = afterPoint || c == '.'
			continue
		}
		if n.digits > 0 || c != '0' {
			n.digits++
		}
		if afterPoint {
			n.lastPlace--
		}
	}
	return n, nil
}

func isComplex(text string) bool {
	_, err := strconv.ParseComplex(strings.Replace(text, "j", "i", 1), 128)
	return err == nil
}
