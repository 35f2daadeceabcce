package study

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/limits"
	"github.com/ballsample/ballsample/internal/job/parallel"
	"github.com/ballsample/ballsample/study/internal/uniformity"
)

// CheckConfig describes a sample to test.
type CheckConfig struct {
	Rows, Cols int
	Radius     float64 // must be positive
	Alpha      float64 // the largest acceptable false-alarm rate, in (0, 1)
	// Check sees for itself whether the data passed through a shorter binary type.
	// Other rounding must be declared: Digits significant decimal digits were kept (0 for
	// all), and each entry may be off by Rounding.
	Digits   int
	Rounding float64
	Workers  int // 0 means all cores
}

// A Test is one of Check's tests.
type Test struct {
	Name  string `json:"name"`
	Group string `json:"group"`
	// PValue is already multiplied by the number of tests: compare it with alpha.
	PValue float64 `json:"p_value"`
	Failed bool    `json:"failed"`
}

// A QQ pairs quantiles of normal scores with what they are for uniform draws.
type QQ struct {
	Name               string
	Expected, Observed []float64
}

// A CheckReport is Check's result.
type CheckReport struct {
	// Uniform is false if a test failed, and nil if none did but the data are too
	// few or too coarse for that to mean much.
	Uniform *bool   `json:"uniform"`
	Rows    int     `json:"n"`
	Cols    int     `json:"m"`
	Complex bool    `json:"complex"`
	Count   int     `json:"count"`
	Alpha   float64 `json:"alpha"`
	Tests   []Test  `json:"tests"`
	// Outside counts the matrices whose norm exceeds radius·(1 + Allowance), where
	// Allowance is what rounding could explain.
	Outside     int     `json:"outside"`
	Allowance   float64 `json:"allowance"`
	LargestNorm float64 `json:"largest_norm"` // in units of the radius
	Verdict     string  `json:"verdict"`
	QQ          []QQ    `json:"-"`
}

const (
	// Fewer entries than this, or a larger allowance, leave most wrong samplers undetected.
	enoughEntries   = 100
	coarseAllowance = 0.1
)

// Check tests whether data, which holds matrices one after another and row by row,
// is an independent sample from the uniform law on the ball. One large matrix is
// enough. It rejects an exact sample with probability at most alpha. docs/check.md
// describes the tests.
func Check(ctx context.Context, data []float64, c CheckConfig) (*CheckReport, error) {
	return checkParts(ctx, data, 1, c)
}

// CheckComplex is [Check] for the ball of complex matrices.
func CheckComplex(ctx context.Context, data []complex128, c CheckConfig) (*CheckReport, error) {
	return checkParts(ctx, dense.Recast[float64](data), 2, c)
}

// checkParts takes entries of one or two reals.
func checkParts(ctx context.Context, data []float64, parts int, c CheckConfig) (*CheckReport, error) {
	if err := c.validate(data, parts); err != nil {
		return nil, err
	}
	found, err := uniformity.Run(ctx, data, uniformity.Config{
		Rows:     c.Rows,
		Cols:     c.Cols,
		Complex:  parts == 2,
		Radius:   c.Radius,
		Digits:   c.Digits,
		Rounding: c.Rounding,
		Workers:  parallel.Workers(c.Workers),
	})
	if err != nil {
		return nil, err
	}
	r := &CheckReport{
		Rows: c.Rows, Cols: c.Cols, Complex: parts == 2, Count: found.Count, Alpha: c.Alpha,
		Outside: found.Outside, Allowance: found.Allowance, LargestNorm: found.LargestNorm,
		Tests: []Test{
			{Name: "membership", Group: uniformity.GroupMembership, PValue: float64(1 - min(1, found.Outside))},
		},
	}
	for _, t := range found.Tests {
		r.Tests = append(r.Tests, Test{
			Name:   t.Name,
			Group:  t.Group,
			PValue: min(1, t.PValue*float64(len(found.Tests))),
		})
	}
	for _, q := range found.QQ {
		r.QQ = append(r.QQ, QQ(q))
	}
	r.conclude()
	return r, nil
}

func (c CheckConfig) validate(data []float64, parts int) error {
	if err := cmp.Or(limits.Size(c.Rows, c.Cols), limits.Radius(c.Radius, 64), limits.Workers(c.Workers)); err != nil {
		return err
	}
	switch {
	case !(c.Alpha > 0 && c.Alpha < 1):
		return fault.Invalidf("alpha %v is not strictly between 0 and 1", c.Alpha)
	case c.Digits < 0 || !(c.Rounding >= 0) || math.IsInf(c.Rounding, 0):
		return fault.Invalidf("digits and rounding must be finite and not negative")
	case len(data) == 0 || len(data)/parts%(c.Rows*c.Cols) != 0:
		return fault.Invalidf("%d values do not make a whole number of %d×%d matrices", len(data)/parts, c.Rows, c.Cols)
	case slices.ContainsFunc(data, func(x float64) bool { return math.IsNaN(x - x) }):
		return fault.Invalidf("the data hold a value that is not finite")
	}
	return nil
}

func (r *CheckReport) conclude() {
	var groups []string
	for i := range r.Tests {
		t := &r.Tests[i]
		t.Failed = t.PValue < r.Alpha
		if t.Failed && !slices.Contains(groups, t.Group) {
			groups = append(groups, t.Group)
		}
	}
	entries := r.Count * r.Rows * r.Cols
	switch {
	case r.Outside > 0:
		r.Uniform = new(false)
		r.Verdict = fmt.Sprintf("Not uniform: membership failed. %d of %d matrices lie outside the ball; "+
			"the largest norm exceeds the radius by a relative %.3g, and rounding explains at most %.1g.",
			r.Outside, r.Count, r.LargestNorm-1, r.Allowance)
	case len(groups) > 0:
		r.Uniform = new(false)
		r.Verdict = fmt.Sprintf("Not uniform: the tests of %s failed.", strings.Join(groups, " and of "))
		if len(groups) > 1 && groups[0] == uniformity.GroupSpectrum && groups[1] == uniformity.GroupDirections {
			r.Verdict += " Wrong singular values alone can fail the tests of directions."
		}
	case entries < enoughEntries:
		r.Verdict = fmt.Sprintf("Too little data to tell: no test failed, but there are only %d entries. "+
			"Give at least %d, and better thousands.", entries, enoughEntries)
	case r.Allowance > coarseAllowance:
		r.Verdict = "Too little data to tell: no test failed, but the entries keep too few digits."
	default:
		r.Uniform = new(true)
		r.Verdict = fmt.Sprintf("Consistent with the uniform law: no test failed at a false-alarm rate of %g.", r.Alpha)
	}
}
