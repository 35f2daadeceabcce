package text

import (
	"cmp"
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

var (
	errNotNumber = errors.New("is not a number")
	errNotReal   = errors.New("is not a real number")
	errMissing   = errors.New("is empty: an entry is missing")
	errNotFinite = errors.New("is not a finite number")
)

// A precision is how finely some numbers were written.
type precision struct {
	digits    int // the most significant ones, trailing zeros included
	lastPlace int // the power of ten of the finest last digit; over many numbers, at most 0
}

func (p *precision) merge(q precision) {
	p.digits, p.lastPlace = max(p.digits, q.digits), min(p.lastPlace, q.lastPlace)
}

// A number is an entry as written.
type number struct {
	re, im    float64
	isComplex bool
	whole     bool   // so that it could be a label
	text      string // of a real one, as package exact reads it
	precision
}

// values gathers entries, all of which become complex if one is.
type values struct {
	array.Array
	written precision
}

// add parses the entry in a column, which counts from 1.
func (v *values) add(field string, column int) error {
	n, err := parseNumber(field)
	if err != nil {
		return badEntry(field, column, err)
	}
	v.written.merge(n.precision)
	return v.append(n)
}

func badEntry(field string, column int, cause error) error {
	return fault.Invalidf("column %d: %.40q %w", column, field, cause)
}

func (v *values) append(n number) (err error) {
	if n.isComplex {
		err = v.MakeComplex()
	}
	if err := cmp.Or(err, v.Reserve(2, math.MaxInt)); err != nil {
		return err
	}
	v.Data = append(v.Data, n.re)
	if v.Complex {
		v.Data = append(v.Data, n.im)
	}
	return nil
}

func (v *values) result() *array.Array {
	v.Digits, v.Rounding = max(v.written.digits, 1), math.Pow10(v.written.lastPlace)/2
	return &v.Array
}

// parseNumber takes a real number, or a complex one as 1+2j, 1 + 2i, (1+2j) or (1,2).
func parseNumber(text string) (number, error) {
	if text == "" {
		return number{}, errMissing
	}
	text = strings.ReplaceAll(text, "−", "-")
	if last := text[len(text)-1]; last <= '9' && last != ')' {
		return parseReal(text)
	}
	re, im, ok := splitComplex(strings.ReplaceAll(text, " ", ""))
	if !ok {
		return parseReal(text)
	}
	x, errX := parseReal(re)
	y, errY := parseReal(im)
	x.im, x.isComplex, x.whole = y.re, true, x.whole && y.re == 0
	x.merge(y.precision)
	return x, cmp.Or(errX, errY)
}

func splitComplex(text string) (re, im string, ok bool) {
	inner, bracketed := strings.CutPrefix(text, "(")
	if bracketed {
		text, ok = strings.CutSuffix(inner, ")")
		if !ok {
			return "", "", false
		}
	}
	for _, unit := range []string{"j", "i", "im", "J"} {
		if text, ok := strings.CutSuffix(strings.Replace(text, "+-", "-", 1), unit); ok {
			for at := len(text) - 1; at > 0; at-- {
				if (text[at] == '+' || text[at] == '-') && !strings.Contains(exponentMarks, text[at-1:at]) {
					return text[:at], text[at:], true
				}
			}
			return "0", text, true
		}
	}
	re, im, ok = strings.Cut(text, ",")
	return re, im, ok && bracketed
}

// exponentMarks include those of Fortran's double and quadruple precision, and of Julia's Float32.
const exponentMarks = "eEdDqQf"

// respell gives a real number a decimal point for its comma, and e for the mark of its exponent.
func respell(text string) string {
	if !strings.HasSuffix(text, ",") {
		text = strings.Replace(text, ",", ".", 1)
	}
	mark, sign := strings.IndexAny(text, exponentMarks), len(text)-len("-100")
	switch {
	case mark > 0 && text[mark-1] <= '9':
		return text[:mark] + "e" + text[mark+1:]
	case mark < 0 && sign > 0 && (text[sign] == '-' || text[sign] == '+') && text[sign+1] != '0' &&
		strings.Contains(text[:sign], "."): // Fortran leaves out the mark of an exponent of three digits
		return text[:sign] + "e" + text[sign:]
	}
	return text
}

func parseReal(text string) (number, error) {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil {
		text = respell(text)
		x, err = strconv.ParseFloat(text, 64)
	}
	switch {
	case math.IsNaN(x - x):
		return number{text: text}, errNotFinite
	case err != nil || strings.ContainsAny(text, "xX_"):
		return number{text: text}, errNotNumber
	}
	mantissa, exponentText, hasExponent := strings.Cut(strings.Replace(text, "E", "e", 1), "e")
	_, decimals, _ := strings.Cut(mantissa, ".")
	significant := strings.TrimLeft(mantissa, "+-0.")
	written := precision{digits: len(significant) - strings.Count(significant, "."), lastPlace: -len(decimals)}
	if hasExponent {
		exponent, _ := strconv.ParseInt(exponentText, 10, 16) // clamps what is out of range
		written.lastPlace += int(exponent)
	}
	return number{re: x, whole: x == math.Trunc(x), text: text, precision: written}, nil
}
