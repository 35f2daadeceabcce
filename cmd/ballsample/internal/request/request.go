// Package request holds the work that both the command and the Python helper offer. Each of them
// fills in one request, from flags or from JSON, and calls one method, which checks the request
// and settles its defaults.
//
// Errors name the command's flags. The Python client turns those into its keywords.
package request

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/big"
	"strings"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/exact"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// A Size is that of a matrix, as the user gave it. A zero means that it was not given.
type Size struct {
	Rows int `json:"n"`
	Cols int `json:"m"`
}

func (s Size) String() string { return fmt.Sprintf("%d×%d", s.Rows, s.Cols) }

// settle insists on a size, and makes it square if only the rows were given.
func (s *Size) settle() error {
	if s.Rows == 0 {
		return fault.Invalidf("give the size, at least 1, with %v ROWS, and %v COLS unless it is square",
			fault.Flag("n"), fault.Flag("m"))
	}
	s.Cols = cmp.Or(s.Cols, s.Rows)
	return limits.Size(s.Rows, s.Cols)
}

func settleAll(sizes []Size) error {
	if len(sizes) == 0 {
		return fault.Invalidf("%v is empty", fault.Flag("sizes"))
	}
	for i := range sizes {
		if err := sizes[i].settle(); err != nil {
			return err
		}
	}
	return nil
}

// A Number is a decimal or a fraction, as the user wrote it.
type Number string

// exact reads a number. what names it in an error, as text or as a fault.Option.
func (n Number) exact(what any) (*big.Rat, error) {
	value, err := exact.Parse(string(n))
	if err != nil {
		return nil, fault.Invalidf("%v %.60s: %w", what, n, err)
	}
	return value, nil
}

// Equal reports whether two numbers are valid, and have one value.
func (n Number) Equal(other Number) bool {
	x, errX := exact.Parse(string(n.share()))
	y, errY := exact.Parse(string(other.share()))
	return errX == nil && errY == nil && x.Cmp(y) == 0
}

// share reads 5% as 5/100.
func (n Number) share() Number { return Number(exact.FromPercent(string(n))) }

// probability reads an optional number from 0 to 1.
func (n Number) probability(what any) (*big.Rat, error) {
	if n == "" {
		return nil, nil
	}
	p, err := n.share().exact(what)
	if p != nil && (p.Sign() < 0 || p.Cmp(big.NewRat(1, 1)) > 0) {
		return nil, fault.Invalidf("%v %.60s: a probability is between 0 and 1, such as 0.99", what, n)
	}
	return p, err
}

// positive reads a number that a float64 can hold, both exactly and rounded.
func (n Number) positive(what any) (*big.Rat, float64, error) {
	rounded, err := exact.Positive(string(n))
	if err != nil {
		return nil, 0, fault.Invalidf("%v %.60s: %w", what, n, err)
	}
	value, err := n.exact(what)
	return value, rounded, err
}

// radius reads a radius, which is 1 if it is empty.
func (n Number) radius() (*big.Rat, float64, error) { return cmp.Or(n, "1").positive("radius") }

// checkLength refuses a list whose numbers would be too large to hold, before any is read.
func checkLength(what any, numbers []Number) error {
	digits := 0
	for _, n := range numbers {
		digits += exact.Length(string(n))
	}
	if digits > limits.ListDigits {
		return fault.Invalidf("%v: written out in full, the %d numbers are over the limit of %d digits for a list",
			what, len(numbers), limits.ListDigits)
	}
	return nil
}

func exactValues(what any, numbers []Number) ([]*big.Rat, error) {
	if err := checkLength(what, numbers); err != nil {
		return nil, err
	}
	var values []*big.Rat
	for _, n := range numbers {
		value, err := n.exact(what)
		if err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, nil
}

// A Ball is what every request is about, with the threads that it may use.
type Ball struct {
	Size
	Radius  Number `json:"radius"`
	Field   string `json:"field"` // real, complex, or empty if not given
	Workers int    `json:"workers"`
}

func (b Ball) isComplex() bool { return b.Field == "complex" }

// Draws selects a run of draws.
type Draws struct {
	Ball
	Count  int    `json:"count"` // 0 for one draw that is not stacked
	First  uint64 `json:"first"`
	Name   string `json:"name"`
	Method string `json:"method"`
	// These replace some of the seed's randomness.
	Given    []Number `json:"given"`
	Uniforms Table    `json:"uniforms"`
}

// HasInputs reports whether there are given values or uniforms.
func (d Draws) HasInputs() bool { return len(d.Given)+len(d.Uniforms.Numbers) > 0 }

// Len returns the number of draws.
func (d Draws) Len() int { return max(1, d.Count) }

// A Caveat says how a method's law departs from the uniform one. Its Text is empty if it does not.
type Caveat struct {
	Text string
	// Warning marks a method that could be taken for exact. For any other, a note is enough.
	Warning bool
}

// CaveatOf returns the named method's caveat. The size is 0×0 if there are several.
func CaveatOf(use method.Use, name string, size Size) Caveat {
	m, err := method.Find(use, name)
	if err != nil || m.Exact() {
		return Caveat{}
	}
	return Caveat{Text: m.Caveat(size.Rows, size.Cols), Warning: m.Misleading}
}

// Limit returns a context with a limit of so many hours on a job's estimated time, or the default if that is empty.
func Limit(ctx context.Context, hours Number) (context.Context, error) {
	switch strings.ToLower(string(hours)) {
	case "":
		return ctx, nil
	case "inf", "infinity":
		return limits.WithHours(ctx, math.Inf(1)), nil
	}
	_, most, err := hours.positive(fault.Flag("max-hours"))
	return limits.WithHours(ctx, most), err
}
