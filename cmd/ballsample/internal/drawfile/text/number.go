package text

import (
	"cmp"
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

var (
	errNotNumber = errors.New("is not a number")
	errMissing   = errors.New("is empty: an entry is missing")
	errNotFinite = errors.New("is not a finite number")
)

// A precision is how finely some numbers were written.
type precision struct {
	digits    int // the most significant ones, trailing zeros included
	lastPlace int // the power of ten of the finest last digit
	known     bool
}

func (p *precision) merge(q precision) {
	if !p.known {
		*p = q
	} else if q.known {
		p.digits, p.lastPlace = max(p.digits, q.digits), min(p.lastPlace, q.lastPlace)
	}
}

func (p precision) apply(a *array.Array) {
	a.Digits = max(p.digits, 1)
	a.Rounding = math.Pow10(min(p.lastPlace, 300)) / 2
}

// A number is an entry as written.
type number struct {
	re, im    float64
	isComplex bool
	text      string // in a list
	precision
}

// values gathers entries, all of which become complex if one is.
type values struct {
	array.Array
	syntax
	written precision
}

// add parses the entry in a column, and merges its precision into written.
func (v *values) add(field string, column int, written *precision) error {
	n, err := v.parse(field)
	if err != nil {
		return fault.Invalidf("column %d: %.40q %w", column, field, err)
	}
	if n.isComplex {
		err = v.MakeComplex()
	}
	if v.list && len(v.Texts) == cap(v.Texts) {
		const copies = 4 // of the texts so far: in the next slice, in their lines, and in the job's own list
		err = limits.Memory(copies * float64(len(v.Texts)) * float64(16+len(field)))
	}
	if err := cmp.Or(err, v.Reserve(2, math.MaxInt)); err != nil {
		return err
	}
	v.Data = append(v.Data, n.re)
	if v.Complex {
		v.Data = append(v.Data, n.im)
	}
	if v.list {
		v.Texts = append(v.Texts, n.text)
	}
	written.merge(n.precision)
	return nil
}

func (v *values) result() *array.Array {
	v.written.apply(&v.Array)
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
	x.im, x.isComplex = y.re, true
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
				if (text[at] == '+' || text[at] == '-') && !isExponentMark(text[at-1]) {
					return text[:at], text[at:], true
				}
			}
			return "0", text, true
		}
	}
	re, im, ok = strings.Cut(text, ",")
	return re, im, ok && bracketed
}

// isExponentMark includes the D of Fortran's double precision.
func isExponentMark(c byte) bool { return c|0x20 == 'e' || c|0x20 == 'd' }

// parseReal takes a decimal point or a decimal comma.
func parseReal(text string) (number, error) {
	text = strings.Replace(text, ",", ".", 1)
	n, afterPoint := number{precision: precision{known: true}}, false
	for i := range len(text) {
		c := text[i]
		if isExponentMark(c) {
			exponent, _ := strconv.ParseInt(text[i+1:], 10, 16) // clamps what is out of range
			n.lastPlace += int(exponent)
			if c|0x20 == 'd' {
				text = text[:i] + "e" + text[i+1:]
			}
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
	var err error
	n.re, err = strconv.ParseFloat(text, 64)
	switch {
	case math.IsNaN(n.re - n.re):
		return number{}, errNotFinite
	case err != nil || strings.ContainsAny(text, "xX_"):
		return number{}, errNotNumber
	}
	return n, nil
}
