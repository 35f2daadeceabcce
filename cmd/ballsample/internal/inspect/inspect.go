// Package inspect runs study.Check on an array from a file or from Python. It settles which matrices the array
// holds from its shape and the flags alone, before any test. To a rejection it adds the flags under which the
// sample would pass, if it has another layout or lies on another standard ball.
package inspect

import (
	"context"
	"fmt"
	"slices"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/study"
)

// A Request is a check whose Rows and Cols are 0 if the array's shape is to decide.
type Request struct {
	study.CheckConfig
	Order string // "row" or "column" if the matrices are said to be flattened
	Field string // "real" or "complex", or empty for the array's own
}

// A Report is study's, with advice at the end of its verdict.
type Report struct {
	*study.CheckReport
	// PassesWith lists sets of flags under which a rejected sample passes.
	PassesWith []string `json:"passes_with,omitempty"`
	Advised    bool     `json:"-"`
	// Worded is the whole verdict, for a client that spells the flags in its own way.
	Worded fault.Message `json:"-"`
	Notes  []string      `json:"-"`
}

func rejected(r *study.CheckReport) bool { return r.Uniform != nil && !*r.Uniform }
func accepted(r *study.CheckReport) bool { return r.Uniform != nil && *r.Uniform }

// Run tests the matrices in a.
func (q Request) Run(ctx context.Context, a *array.Array) (*Report, error) {
	q.Digits, q.Rounding = a.Digits, max(q.Rounding, a.Rounding)
	reading, err := q.settle(a)
	if err != nil && looksLikeSpectra(a) {
		return nil, fault.Invalidf("%s", spectraAdvice)
	} else if err != nil {
		return nil, err
	}
	found, err := q.check(ctx, reading, reading.Count)
	if err != nil {
		return nil, err
	}
	r := &Report{CheckReport: found, Worded: fault.Textf("%s", found.Verdict), Notes: a.Notes}
	// The report gives the size, which tells the layout only if that is the usual one and no other fits.
	if usual, _ := reading.Array.Conventional(); !reading.Same(usual) || len(a.Readings(r.Rows, r.Cols, "")) > 1 {
		r.Notes = append(r.Notes, fmt.Sprint("read as ", reading))
	}
	if !accepted(found) && looksLikeSpectra(a) {
		r.advise(fault.Textf("But %s.", spectraAdvice))
	} else if rejected(found) {
		q.explain(progress.Scale(ctx, 0), r, a, reading)
	}
	return r, ctx.Err()
}

// settle returns the format's conventional reading if that fits the flags, and otherwise the only one that does.
func (q Request) settle(a *array.Array) (none array.Reading, _ error) {
	meanings, err := q.meanings(a)
	if err != nil {
		return none, err
	}
	var usual, fits []array.Reading
	for _, meaning := range meanings {
		if r, ok := meaning.Conventional(); ok && (q.Rows == 0 || r.Rows == q.Rows && r.Cols == q.Cols) {
			usual = append(usual, r)
		} else if q.Rows > 0 {
			fits = append(fits, meaning.Readings(q.Rows, q.Cols, q.Order)...)
		}
	}
	if len(usual) > 0 {
		fits = usual
	}
	switch len(fits) {
	case 0:
		return none, q.misfit(a)
	case 1:
		return fits[0], nil
	}
	return none, q.ambiguity(fits)
}

// meanings returns the array and its twin, as far as they are of the field asked for.
func (q Request) meanings(a *array.Array) ([]*array.Array, error) {
	switch {
	case a.Twin != nil && q.Field == "":
		return []*array.Array{a, a.Twin}, nil
	case a.Twin != nil && q.Field == "real":
		return []*array.Array{a.Twin}, nil
	case a.Complex && q.Field == "real":
		return nil, fault.Invalidf("the entries are complex: leave out %v", fault.Flag("field").Set("real"))
	case q.Field == "complex":
		return []*array.Array{a}, a.MakeComplex()
	}
	return []*array.Array{a}, nil
}

// ambiguity refuses an array that several readings fit.
func (q Request) ambiguity(fits []array.Reading) error {
	var layouts []string
	for _, r := range fits {
		layouts = append(layouts, r.String())
	}
	a := fits[0].Array
	wayOut := fault.Textf("give the draws three axes, K×%[1]d×%[2]d or in MATLAB %[1]d×%[2]d×K, "+
		"or in text a blank line after each matrix", q.Rows, q.Cols)
	if slices.ContainsFunc(fits, func(r array.Reading) bool { return r.Array != a }) {
		wayOut = fault.Textf("give %v or %v", fault.Flag("field").Set("complex"), fault.Flag("field").Set("real"))
	} else if len(a.Readings(q.Rows, q.Cols, "row")) == 1 {
		wayOut = fault.Textf("if they are flattened, give %v or %v; if not, %v",
			fault.Flag("order").Set("row"), fault.Flag("order").Set("column"), wayOut)
	}
	return fault.Invalidf("it could hold %s: %v", fault.OneOf(layouts), wayOut)
}

// misfit refuses an array that no reading fits.
func (q Request) misfit(a *array.Array) error {
	switch {
	case a.Uneven != nil:
		return a.Uneven
	case q.Blocks != nil:
		return fault.Invalidf("the blocks make a %d×%d matrix, and the array of shape %s holds none of that size",
			q.Rows, q.Cols, array.Dims(a.Shape))
	case q.Rows == 0:
		return fault.Invalidf("the array has shape %v, a mere run of values: give the matrices' size with %v and %v",
			a.Shape, fault.Flag("n"), fault.Flag("m"))
	}
	advice := fault.Textf("give the size of one matrix, or leave out %v and %v", fault.Flag("n"), fault.Flag("m"))
	q.Rows, q.Cols = q.Cols, q.Rows
	if usual, _ := a.Conventional(); usual.Rows == q.Rows && usual.Cols == q.Cols || a.Readings(q.Rows, q.Cols, "") != nil {
		advice = fault.Textf("it fits %v", q.sizeFlags())
	}
	return fault.Invalidf("the shape %s holds no whole number of %d×%d matrices: %s",
		array.Dims(a.Shape), q.Cols, q.Rows, advice)
}

func (q Request) sizeFlags() fault.Message {
	return fault.Textf("%v %v", fault.Flag("n").Set(q.Rows), fault.Flag("m").Set(q.Cols))
}

// check tests the first count matrices of a reading.
func (q Request) check(ctx context.Context, reading array.Reading, count int) (*study.CheckReport, error) {
	data, err := reading.Matrices(count)
	if err != nil {
		return nil, err
	}
	q.Rows, q.Cols = reading.Rows, reading.Cols
	if reading.Array.Complex {
		return study.Check(ctx, dense.Recast[complex128](data), q.CheckConfig)
	}
	return study.Check(ctx, data, q.CheckConfig)
}
