package request

import (
	"context"
	"errors"
	"io/fs"
	"math"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// afford checks the inputs and the cost of every draw. A refusal gives only advice that has been tried.
func (r *Run) afford(ctx context.Context) (err error) {
	if r.cost, err = r.job.Afford(ctx, r.Len()); !errors.Is(err, fs.ErrInvalid) {
		return err
	}
	var smaller []fault.Message
	if r.job.Use == method.Sigma {
		if top := r.most(ctx, len(r.job.Given)+1, r.job.Values(), func(j *method.Job, to int) { j.Top = to }); top > 0 {
			smaller = append(smaller, fault.Textf("ask for at most %v", fault.Flag("top").Set(top)))
		}
	}
	if digits := r.most(ctx, 1, r.job.Digits, func(j *method.Job, to int) { j.Digits = to }); digits > 0 {
		smaller = append(smaller, fault.Textf("ask for at most %s", fault.Count(digits, "digit")))
	}
	if bits := r.most(ctx, 2, r.job.Prec, func(j *method.Job, to int) { j.Prec = to }); bits > 0 {
		smaller = append(smaller, fault.Textf("ask for at most %s", fault.Count(bits, "bit")))
	}
	return r.job.Advise(ctx, r.Len(), err, smaller...)
}

// most returns about the highest value, from least to below refused, at which a setting lets the job through
// with time to spare. It returns 0 if there is none.
func (r *Run) most(ctx context.Context, least, refused int, set func(j *method.Job, to int)) (most int) {
	// A draw can turn out to need more precision than its estimate, and must not be refused then.
	ctx = limits.WithHours(ctx, limits.Hours(ctx)/2)
	for trial := least; trial < refused; {
		job := r.job
		set(&job, trial)
		if _, err := job.Afford(ctx, r.Len()); err == nil {
			most = trial
		} else {
			refused = trial
		}
		// It bisects by the geometric mean, to within 1%, since small jobs are also quick to estimate.
		trial = max(least, most+1+most/100, int(math.Sqrt(float64(most)*float64(refused))))
	}
	return most
}
