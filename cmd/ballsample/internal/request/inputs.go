package request

import (
	"cmp"
	"context"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/spectrum"
)

// A Table is a list of numbers that may have rows.
type Table struct {
	Numbers []Number `json:"numbers"` // row by row
	Width   int      `json:"width"`   // of a row, or 0 if it has none
	// Stacked says that its rows are meant as draws, as those of an array are. The lines of a file may not be.
	Stacked bool  `json:"stacked"`
	Ragged  error `json:"-"` // why a file's lines are not rows
}

// A Run is a request for draws whose numbers have been read.
type Run struct {
	Count  int // 0 for one draw that is not stacked
	Caveat Caveat
	first  uint64
	job    method.Job
	method *method.Method
	cost   method.Cost // of one draw, at most
}

// Len returns the number of draws.
func (r *Run) Len() int { return max(1, r.Count) }

// read fills in the rest of a job.
func (d Draws) read(ctx context.Context, job method.Job) (_ *Run, err error) {
	if err := cmp.Or(d.settle(), limits.Draws(d.First, d.Len())); err != nil {
		return nil, err
	}
	job.Rows, job.Cols, job.Complex = d.Rows, d.Cols, d.isComplex()
	job.Method, job.Name, job.Workers = d.Method, d.Name, d.Workers
	if job.Radius, _, err = d.Radius.radius(); err != nil {
		return nil, err
	}
	if job.Given, err = exactValues("given", d.Given); err != nil {
		return nil, err
	}
	r := &Run{Count: d.Count, first: d.First, job: job}
	if err := r.readUniforms(d.Uniforms); err != nil {
		return nil, err
	}
	if r.method, err = r.job.Choose(); err != nil {
		return nil, r.job.Advise(ctx, r.Len(), err)
	}
	r.Caveat = CaveatOf(job.Use, r.method.Name, d.Size)
	return r, nil
}

// readUniforms takes a table as one draw if it has as many numbers as one needs, and takes a draw from each row
// if a row has. If both hold, the count decides. The numbers stay text until a draw needs them, since exact ones
// can be far larger.
func (r *Run) readUniforms(t Table) error {
	if len(t.Numbers) == 0 {
		return nil
	}
	if _, err := r.job.Resolve(r.job.Request(0)); err != nil { // since the counts follow from the top and the given values
		return err
	}
	counts, flag := r.job.UniformCounts(len(r.job.Given)), fault.Flag("uniforms")
	asOne, byRows := slices.Contains(counts, len(t.Numbers)), t.Width > 0 && slices.Contains(counts, t.Width)
	width, rows := len(t.Numbers), 1
	if t.Width > 0 {
		rows = len(t.Numbers) / t.Width
	}
	switch {
	case byRows && (t.Stacked || !asOne || rows > 1 && r.Count == rows):
		if r.first > 0 || r.Count > 0 && r.Count != rows {
			return fault.Invalidf("each of the %d rows of %v is a draw, so %v and %v do not apply: leave them out",
				rows, flag, fault.Flag("count"), fault.Flag("first"))
		}
		width, r.Count = t.Width, rows
	case !asOne || t.Stacked && t.Width > 1:
		return t.misfit(counts, rows)
	case byRows && rows > 1 && r.Count != 1:
		return fault.Invalidf("the %d rows of %v could be one draw or a draw each: give %v or %v",
			rows, flag, fault.Flag("count").Set(1), fault.Flag("count").Set(rows))
	case r.Count > 1 || r.first > 0:
		return fault.Invalidf("%v fixes a single draw, so %v and %v do not apply",
			flag, fault.Flag("count"), fault.Flag("first"))
	}
	for _, number := range t.Numbers {
		if _, err := number.exact("uniform"); err != nil {
			return err
		}
	}
	r.job.Uniforms = func(draw uint64) []*big.Rat {
		uniforms := make([]*big.Rat, width)
		for i, number := range t.Numbers[int(draw)*width:][:width] {
			uniforms[i], _ = number.exact("uniform") // which has been tried
		}
		return uniforms
	}
	return nil
}

// misfit refuses a table that is neither one draw nor rows of draws.
func (t Table) misfit(counts []int, rows int) error {
	refusal := spectrum.ErrUniformCount(len(t.Numbers), counts[0])
	switch {
	case t.Ragged != nil:
		return fault.Invalidf("%w; nor is each row a draw: %w", refusal, t.Ragged)
	case min(rows, t.Width) <= 1 && !t.Stacked:
		return refusal
	}
	refusal = fault.Invalidf("got %s of %s, and need %d in a row: one for each singular value to draw",
		fault.Count(rows, "row"), fault.Count(t.Width, "uniform"), counts[0])
	if slices.Contains(counts, rows) {
		return fault.Invalidf("%w; if each column is a draw, transpose them", refusal)
	}
	return refusal
}
