package request

import (
	"cmp"
	"context"
	"errors"
	"math/big"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/spectrum"
)

// Sigma asks for singular values.
type Sigma struct {
	Draws
	Top    int  `json:"top"`
	Digits int  `json:"digits"`
	Prec   int  `json:"prec"`
	Gap    bool `json:"gap"`
	Prove  bool `json:"prove"`
}

// Spectra is a Sigma that is ready to be drawn.
type Spectra struct {
	*Run
	prove bool
}

// Open checks the request. It asks for the seed only if the draws depend on one.
func (q Sigma) Open(ctx context.Context, seed func() uint64) (*Spectra, error) {
	job := method.Job{Use: method.Sigma}
	job.Top, job.Gap, job.Digits, job.Prec = q.Top, q.Gap, q.Digits, q.Prec
	run, err := q.read(ctx, job)
	if err != nil {
		return nil, err
	}
	if run.job.Random() {
		run.job.Seed = seed()
	}
	if q.Prove {
		if err := run.checkProvable(); err != nil {
			return nil, err
		}
		run.job.Beside = affordProof
	}
	return &Spectra{run, q.Prove}, run.afford(ctx)
}

// Values returns the number of values in a draw.
func (s *Spectra) Values() int { return s.job.Values() }

// Decimal reports whether the job asks for digits, and so for [Spectra.Decimals].
func (s *Spectra) Decimal() bool { return s.method.Digits && s.job.Accuracy != spectrum.Accuracy{} }

// Floats passes the draws to emit as float64s, in order, some at a time.
func (s *Spectra) Floats(ctx context.Context, emit func([]float64) error) error {
	return streamValues(ctx, s, func(ctx context.Context, sampler *spectrum.Sampler, dst []float64, draw uint64) error {
		err := sampler.Floats(ctx, dst, s.job.Request(draw), s.job.Accuracy)
		if errors.Is(err, spectrum.ErrUnderflow) {
			return fault.Errorf("%w: ask for %v", err, fault.Flag("digits"))
		}
		return err
	}, emit)
}

// Decimals is Floats for a job that asks for digits. Every digit is correct.
func (s *Spectra) Decimals(ctx context.Context, emit func([]string) error) error {
	return streamValues(ctx, s, func(ctx context.Context, sampler *spectrum.Sampler, dst []string, draw uint64) error {
		r := s.job.Request(draw)
		if s.prove {
			texts, err := s.proved(ctx, toProve(s.job, r, sampler.Config().Workers), sampler.Refiner(r))
			copy(dst, texts)
			return err
		}
		sigma, digits, err := s.correctDigits(ctx, sampler, r)
		for i := 0; i < len(sigma) && err == nil; i++ {
			dst[i] = bigmath.Text(sigma[i], digits)
		}
		return err
	}, emit)
}

// correctDigits returns a draw, and how many of its digits are right.
func (s *Spectra) correctDigits(
	ctx context.Context, sampler *spectrum.Sampler, r spectrum.Request,
) (sigma []*big.Float, digits int, err error) {
	if s.job.Prec == 0 {
		sigma, err = sampler.Sample(ctx, r, s.job.Digits)
		return sigma, s.job.Digits, err
	}
	sigma, digits, err = sampler.Measure(ctx, r, s.job.Prec)
	if err == nil && digits == 0 || errors.Is(err, spectrum.ErrBreakdown) {
		err = fault.Errorf("draw %d at %d bits: %w: raise %v, or use %v", r.Draw, s.job.Prec,
			cmp.Or(err, errors.New("no correct digit is left")), fault.Flag("prec"), fault.Flag("digits"))
		if s.method.Recursion {
			err = fault.Errorf("%w; precision %v shows what was computed", err, fault.Flag("values"))
		}
	}
	return sigma, digits, err
}

// streamValues is stream for a function of one sampler, which all the cores share.
func streamValues[T any](
	ctx context.Context, s *Spectra, fill func(context.Context, *spectrum.Sampler, []T, uint64) error,
	emit func([]T) error,
) error {
	var sampler *spectrum.Sampler
	return stream(ctx, s.Run, s.Values(), func(job method.Job, _ context.Context) (_ method.Filler[T], err error) {
		if sampler == nil {
			sampler, err = job.Open()
		}
		return func(ctx context.Context, dst []T, draw uint64) error { return fill(ctx, sampler, dst, draw) }, err
	}, emit)
}

// stream fills batches of draws in parallel, each draw with so many numbers, and emits them in order.
func stream[T any](
	ctx context.Context, r *Run, length int, open func(method.Job, context.Context) (method.Filler[T], error),
	emit func([]T) error,
) (err error) {
	job := r.job
	plan := parallel.NewPlan(r.Len(), parallel.Workers(job.Workers), r.cost.Nanos, r.cost.Bytes)
	if err := limits.Memory(float64(plan.Lanes) * r.cost.Bytes); err != nil {
		return limits.Advise(err, fault.Textf("ask for fewer %v", fault.Flag("workers")))
	}
	job.Workers = plan.Inner
	fills := make([]method.Filler[T], plan.Seats())
	for seat := range fills {
		if fills[seat], err = open(job, ctx); err != nil {
			return err
		}
	}
	const bytesBesideDigits = 24
	plan = plan.Ahead(float64(length) * float64(bytesBesideDigits+job.Digits+job.Prec/3))
	buffers := make([][]T, plan.Lanes)
	for lane := range buffers {
		buffers[lane] = make([]T, plan.Batch*length)
	}
	return parallel.Stream(ctx, plan, r.first, buffers, func(ctx context.Context, seat int, dst []T, draw uint64) error {
		return fills[seat](ctx, dst, draw)
	}, emit)
}
