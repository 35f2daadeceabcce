// Package sets describes the balls besides that of the spectral norm, for the code that draws from
// them and the code that tests such draws: the balls of other norms, and block-diagonal structures.
package sets

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/internal/num/exact"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A Norm is an ℓp norm of all entries, or the largest ℓ1 norm among rows or columns.
type Norm struct {
	P    float64
	Over Grouping
}

// A Grouping says which entries share one ℓp ball.
type Grouping int

// The groupings.
const (
	Whole Grouping = iota
	EachRow
	EachColumn
)

// normNames lists the norms as users write them.
var normNames = []string{"spectral", "frobenius", "entrywise:P", "induced:1", "induced:inf"}

// ParseNorm returns nil for the spectral norm, which is also the default.
func ParseNorm(text string) (*Norm, error) {
	kind, order, _ := strings.Cut(strings.ToLower(strings.ReplaceAll(text, " ", "")), ":")
	p, err := exact.Positive(order)
	if slices.Contains([]string{"inf", "+inf", "infinity", "∞"}, order) {
		p, err = math.Inf(1), nil
	}
	switch {
	case (kind == "" || kind == "spectral") && order == "", kind == "induced" && p == 2:
		return nil, nil
	case (kind == "frobenius" || kind == "fro") && order == "":
		return &Norm{2, Whole}, nil
	case kind == "entrywise" && err == nil && p >= 1:
		return &Norm{p, Whole}, nil
	case kind == "entrywise":
		return nil, fault.Invalidf("norm %.60q: P must be a number of at least 1, or inf", text)
	case kind == "induced" && p == 1:
		return &Norm{1, EachColumn}, nil
	case kind == "induced" && math.IsInf(p, 1):
		return &Norm{1, EachRow}, nil
	}
	return nil, fault.Invalidf("norm %.60q: use %s", text, fault.OneOf(normNames))
}

// String returns the name that ParseNorm reads.
func (n Norm) String() string {
	switch {
	case n.Over == EachColumn:
		return "induced:1"
	case n.Over == EachRow:
		return "induced:inf"
	case n.P == 2:
		return "frobenius"
	case math.IsInf(n.P, 1):
		return "entrywise:inf"
	}
	return "entrywise:" + strconv.FormatFloat(n.P, 'g', -1, 64)
}

// Of returns the ℓp norm of some moduli. It cannot overflow unless the result does.
func (n Norm) Of(moduli []float64) float64 {
	largest, sum := 0.0, 0.0
	for _, x := range moduli {
		sum += x
		if x > largest {
			largest = x
		}
	}
	if n.P == 1 {
		return sum
	}
	if largest == 0 || math.IsInf(n.P, 1) {
		return largest
	}
	sum = 0
	for _, x := range moduli {
		share := x / largest
		if n.P == 2 {
			sum += share * share
		} else {
			sum += math.Exp(n.P * math.Log(share))
		}
	}
	return largest * math.Pow(sum, 1/n.P)
}
