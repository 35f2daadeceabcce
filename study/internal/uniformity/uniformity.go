package uniformity

import (
	"context"

	"github.com/ballsample/ballsample/internal/num/sets"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// Config describes a sample that study.Check has validated.
type Config struct {
	Rows, Cols int
	Complex    bool // each entry is two reals
	Radius     float64
	Digits     int     // significant decimal digits kept, or 0 for all
	Rounding   float64 // by which each entry may be off
	Workers    int     // at least 1

	Norm        *sets.Norm // nil for the spectral norm
	block       uint64     // its number, if it is one of several, which keeps their random numbers apart
	selfAdjoint bool       // the matrices are symmetric, or Hermitian
}

// The groups of tests, in the order in which a failure is best understood: each
// group presumes that those before it hold.
const (
	GroupMembership   = "membership"
	GroupStructure    = "structure"
	GroupNorms        = "norms"
	GroupSpectrum     = "singular values"
	GroupDirections   = "directions"
	GroupIndependence = "independence of blocks"
	GroupRepeats      = "repeated draws"
)

// A Test has a p-value that does not yet allow for the other tests.
type Test struct {
	Group, Name string
	PValue      float64
}

// A QQ pairs quantiles of normal scores with what they are for uniform draws.
type QQ struct {
	Name               string
	Expected, Observed []float64
}

// A Result is what the tests found.
type Result struct {
	Count int
	// Outside counts the matrices whose norm, in units of the radius, exceeds 1 by
	// more than the Allowance that rounding could explain.
	Outside                int
	Allowance, LargestNorm float64
	Flaw                   string // the first entry that breaks a block structure, if any does
	Tests                  []Test
	QQ                     []QQ
}

// Run tests data, which holds matrices one after another and row by row.
func Run(ctx context.Context, data []float64, c Config) (*Result, error) {
	s, err := survey(ctx, data, c)
	if err != nil {
		return nil, err
	}
	return s.test(ctx)
}

func (s *surveyed) test(ctx context.Context) (*Result, error) {
	r := &Result{Count: s.count, Outside: countTrue(s.isOutside), Allowance: s.allowance, LargestNorm: s.largestNorm}
	// Each group has long stretches for one thread, so they run side by side.
	groups := []func(context.Context, *Result) error{s.testSpectrum, s.testDirections, s.testRepeats}
	if s.Norm != nil {
		groups[0] = s.testNorms
	}
	found := make([]Result, len(groups))
	err := parallel.Try(ctx, s.Workers, len(groups), func(ctx context.Context, _, group int) error {
		return groups[group](ctx, &found[group])
	})
	if err != nil {
		return nil, err
	}
	for _, part := range found {
		r.Tests = append(r.Tests, part.Tests...)
		r.QQ = append(r.QQ, part.QQ...)
	}
	return r, nil
}

func countTrue(flags []bool) (count int) {
	for _, flag := range flags {
		if flag {
			count++
		}
	}
	return count
}

// add records a test whose p-value is the Bonferroni combination of its parts.
func (r *Result) add(group, name string, parts ...float64) {
	r.Tests = append(r.Tests, Test{group, name, combine(parts...)})
}
