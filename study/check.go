package study

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/sets"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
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
	Workers  int       // 0 means all cores
	Norm     ball.Norm // which ball; ball.Spectral if empty
	// Blocks, if not nil, asks for the block-diagonal matrices that [ball.NewBlocks] draws: zeros outside the
	// blocks, equal copies, the law of each block, and their independence. Rows and Cols may then be 0.
	Blocks []ball.Block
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
	Uniform *bool     `json:"uniform"`
	Rows    int       `json:"n"`
	Cols    int       `json:"m"`
	Complex bool      `json:"complex"`
	Norm    ball.Norm `json:"norm,omitempty"`   // if it is not the spectral one
	Blocks  string    `json:"blocks,omitempty"` // as ball.ParseBlocks reads them
	Count   int       `json:"count"`
	Alpha   float64   `json:"alpha"`
	Tests   []Test    `json:"tests"`
	// Outside counts the matrices whose norm exceeds radius·(1 + Allowance), where
	// Allowance is what rounding could explain.
	Outside     int     `json:"outside"`
	Allowance   float64 `json:"allowance"`
	LargestNorm float64 `json:"largest_norm"` // in units of the radius; of any block, in units of its own
	Verdict     string  `json:"verdict"`
	QQ          []QQ    `json:"-"`
}

// Check tests whether data, which holds matrices one after another and row by row, is an independent sample
// from the uniform law on the real or the complex ball. It rejects an exact sample with probability at most alpha.
// docs/check.md describes the tests.
func Check[T float64 | complex128](ctx context.Context, data []T, c CheckConfig) (*CheckReport, error) {
	reals, parts := dense.Recast[float64](data), 1
	if _, isComplex := any(data).([]complex128); isComplex {
		parts = 2
	}
	blocks, err := c.settleBlocks(parts)
	config, invalid := c.forTests(reals, parts)
	if err := cmp.Or(err, invalid); err != nil {
		return nil, err
	}
	var found *uniformity.Result
	if blocks != nil {
		found, err = uniformity.RunBlocks(ctx, reals, blocks, config)
	} else {
		found, err = uniformity.Run(ctx, reals, config)
	}
	if err != nil {
		return nil, err
	}
	r := c.report(found, parts)
	if config.Norm != nil {
		r.Norm = ball.Norm(config.Norm.String())
	}
	names, free := make([]string, len(blocks)), 0
	for i, b := range blocks {
		names[i] = c.Blocks[i].String()
		free += b.FreeEntries()
	}
	r.Blocks = strings.Join(names, ",")
	r.conclude(cmp.Or(free, c.Rows*c.Cols), found.Flaw)
	return r, nil
}

// settleBlocks validates the blocks, if there are any, and sets the size that they make.
func (c *CheckConfig) settleBlocks(parts int) (blocks []sets.Block, _ error) {
	if c.Blocks == nil {
		return nil, nil
	}
	sampler, err := ball.NewBlocks(c.Blocks, ball.Config{Radius: c.Radius, Norm: c.Norm})
	if err != nil {
		return nil, err
	}
	rows, cols := sampler.Dims()
	switch {
	case c.Rows != 0 && c.Rows != rows, c.Cols != 0 && c.Cols != cols:
		return nil, fault.Invalidf("the blocks make a %d×%d matrix, not %d×%d", rows, cols, c.Rows, c.Cols)
	case sampler.Complex() && parts == 1:
		return nil, fault.Invalidf("a block is complex, and the entries are real")
	}
	c.Rows, c.Cols = rows, cols
	for _, b := range c.Blocks {
		block, _ := sets.NewBlock(string(b.Kind), b.Rows, b.Cols, b.Copies, b.Radius) // NewBlocks has checked it
		blocks = append(blocks, block)
	}
	return blocks, nil
}

// report makes each p-value allow for the number of tests.
func (c CheckConfig) report(found *uniformity.Result, parts int) *CheckReport {
	r := &CheckReport{
		Rows: c.Rows, Cols: c.Cols, Complex: parts == 2, Count: found.Count, Alpha: c.Alpha,
		Outside: found.Outside, Allowance: found.Allowance, LargestNorm: found.LargestNorm,
		Tests: []Test{
			{Name: "membership", Group: uniformity.GroupMembership, PValue: float64(1 - min(1, found.Outside))},
		},
	}
	for _, t := range found.Tests {
		bonferroni := min(1, t.PValue*float64(len(found.Tests)))
		r.Tests = append(r.Tests, Test{Name: t.Name, Group: t.Group, PValue: bonferroni})
	}
	for _, q := range found.QQ {
		r.QQ = append(r.QQ, QQ(q))
	}
	return r
}

func (c CheckConfig) forTests(data []float64, parts int) (uniformity.Config, error) {
	norm, err := sets.ParseNorm(string(c.Norm))
	return uniformity.Config{
		Rows:     c.Rows,
		Cols:     c.Cols,
		Complex:  parts == 2,
		Radius:   c.Radius,
		Digits:   c.Digits,
		Rounding: c.Rounding,
		Workers:  parallel.Workers(c.Workers),
		Norm:     norm,
	}, cmp.Or(err, c.validate(data, parts))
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
