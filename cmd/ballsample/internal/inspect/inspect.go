// Package inspect runs study.Check on an array whose layout may be in doubt. Before it
// lets a rejection stand, it looks for an innocent explanation.
package inspect

import (
	"cmp"
	"context"
	"fmt"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/study"
)

// A Request is a check whose Rows and Cols are 0 if the array's shape is to decide.
// Its errors and advice name the command's flags.
type Request struct {
	study.CheckConfig
	Blocks   []ball.Block // nil for a full matrix
	ByColumn bool         // how matrices were flattened, if they were
	Field    string       // "real" or "complex", or empty for the array's own
}

// A Report is study's, with the advice that its verdict ends with.
type Report struct {
	*study.CheckReport
	// PassesWith lists sets of flags under which a rejected sample passes.
	PassesWith []string `json:"passes_with,omitempty"`
	Advice     string   `json:"-"`
	// Worded is the whole verdict, for a client that spells the flags in its own way.
	Worded   fault.Message `json:"-"`
	Notes    []string      `json:"-"`
	Warnings []string      `json:"-"`
}

func rejected(r *study.CheckReport) bool { return r.Uniform != nil && !*r.Uniform }
func accepted(r *study.CheckReport) bool { return r.Uniform != nil && *r.Uniform }

// Check tests the matrices in a.
func Check(ctx context.Context, a *array.Array, q Request) (*Report, error) {
	meanings, err := q.meanings(a)
	if err != nil {
		return nil, err
	}
	q.Digits, q.Rounding = a.Digits, max(q.Rounding, a.Rounding)
	var readings []array.Reading
	for _, meaning := range meanings {
		readings = append(readings, meaning.Readings(q.Rows, q.Cols, q.ByColumn)...)
	}
	if len(readings) == 0 {
		if looksLikeSpectra(a) {
			return nil, fault.Invalidf("%s", spectraAdvice)
		}
		return nil, cmp.Or(a.Uneven, q.misfit(meanings[0]))
	}
	r, chosen := &Report{Notes: a.Notes, Warnings: a.Warnings}, readings[0]
	for i, reading := range readings {
		report, err := q.check(ctx, reading, reading.Count)
		if err != nil {
			return nil, err
		}
		if i == 0 || !rejected(report) {
			r.CheckReport, chosen = report, reading
		}
		if !rejected(report) {
			break
		}
	}
	if len(readings) > 1 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("more than one reading fits, %s: the report is for %v",
			fault.OneOf(describe(readings)), chosen))
	} else if q.Rows > 0 && len(chosen.Array.Shape) < 3 && chosen.Count > 1 {
		r.Notes = append(r.Notes, fmt.Sprint("read as ", chosen))
	}
	if a.Uneven != nil && a.Group*a.Shape[1]%(chosen.Rows*chosen.Cols) != 0 {
		r.Warnings = append(r.Warnings, "some empty rows fall within a matrix, and were ignored")
	}
	r.Worded = fault.Textf("%s", r.Verdict)
	if !accepted(r.CheckReport) && looksLikeSpectra(a) {
		r.advise(fault.Textf("But %s.", spectraAdvice))
		r.Verdict = r.Worded.String()
	} else if rejected(r.CheckReport) {
		err = q.explain(progress.Scale(ctx, 0), r, chosen, readings)
	}
	return r, err
}

func describe(readings []array.Reading) (texts []string) {
	for _, reading := range readings {
		texts = append(texts, reading.String())
	}
	return texts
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

func (q Request) misfit(a *array.Array) error {
	if q.Blocks != nil {
		return fault.Invalidf("the blocks make a %d×%d matrix, and the array of shape %s holds none of that size",
			q.Rows, q.Cols, array.Dims(a.Shape))
	}
	if q.Rows == 0 {
		return fault.Invalidf("the array has shape %v, a mere run of values: give the matrices' size with %v and %v",
			a.Shape, fault.Flag("n"), fault.Flag("m"))
	}
	count := len(a.Data) / a.Parts()
	if a.Loose {
		return fault.Invalidf("%d values do not make a whole number of %d×%d matrices", count, q.Rows, q.Cols)
	}
	advice := fault.Textf("give the size of one matrix, or leave out %v and %v", fault.Flag("n"), fault.Flag("m"))
	if len(a.Readings(q.Cols, q.Rows, false)) > 0 {
		advice = fault.Textf("it fits %v", sizeFlags(q.Cols, q.Rows))
	}
	return fault.Invalidf("the file states the shape %s, which holds no %d×%d matrices: %s",
		array.Dims(a.Shape), q.Rows, q.Cols, advice)
}

// check tests the first count matrices of a reading.
func (q Request) check(ctx context.Context, reading array.Reading, count int) (*study.CheckReport, error) {
	data, err := reading.Matrices(count)
	if err != nil {
		return nil, err
	}
	q.Rows, q.Cols = reading.Rows, reading.Cols
	switch {
	case q.Blocks != nil && reading.Array.Complex:
		return study.CheckComplexBlocks(ctx, dense.Recast[complex128](data), q.Blocks, q.CheckConfig)
	case q.Blocks != nil:
		return study.CheckBlocks(ctx, data, q.Blocks, q.CheckConfig)
	case reading.Array.Complex:
		return study.CheckComplex(ctx, dense.Recast[complex128](data), q.CheckConfig)
	}
	return study.Check(ctx, data, q.CheckConfig)
}

// passes tries a few matrices first, which is enough to reject most wrong readings.
// A reading that is over a limit does not pass.
func (q Request) passes(ctx context.Context, reading array.Reading) bool {
	if few := firstFew(reading); 2*few < reading.Count {
		if r, err := q.check(ctx, reading, few); err != nil || rejected(r) {
			return false
		}
	}
	r, err := q.check(ctx, reading, reading.Count)
	return err == nil && accepted(r)
}

// firstFew returns a number of matrices that is quick to test.
func firstFew(reading array.Reading) int {
	const entries = 50_000
	return min(reading.Count, 1+entries/(reading.Rows*reading.Cols))
}
