package request

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/ball"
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
	Inputs
	Top    int  `json:"top"`
	Digits int  `json:"digits"`
	Prec   int  `json:"prec"`
	Prove  bool `json:"prove"`
}

// Spectra is a Sigma that is ready to be drawn.
type Spectra struct {
	*Run
	cost  method.Cost
	prove bool
}

// Open checks the request. It asks for the seed only if the draws depend on one.
func (q Sigma) Open(ctx context.Context, seed func() uint64) (*Spectra, error) {
	if q.Prove && q.Method == "" && q.Field != "complex" {
		q.Method = string(ball.Fredholm) // which takes the fastest form
	}
	run, err := q.read(method.Sigma, q.Inputs, spectrum.Request{Top: q.Top, Digits: q.Digits, Prec: q.Prec})
	if err != nil {
		return nil, err
	}
	if run.request.Random() {
		run.request.Seed = seed()
	}
	if q.Prove {
		if err := run.checkProvable(ctx); err != nil {
			return nil, err
		}
	}
	_, cost, err := run.open(ctx)
	return &Spectra{run, cost, q.Prove}, err
}

// Values returns the number of values in a draw.
func (s *Spectra) Values() int { return s.request.Values() }

// Decimal reports whether the job asks for digits, and so for [Spectra.Decimals].
func (s *Spectra) Decimal() bool { return s.method.Digits && s.request.Digits+s.request.Prec > 0 }

// Floats passes the draws to emit as float64s, in order, some at a time.
func (s *Spectra) Floats(ctx context.Context, emit func([]float64) error) error {
	radius, _ := s.request.Radius.Float64()
	if err := limits.Radius(radius, 64); err != nil {
		return err
	}
	return stream(ctx, s, (*spectrum.Driver).Fill, emit)
}

// Decimals is Floats for a job that asks for digits. Every digit is correct.
func (s *Spectra) Decimals(ctx context.Context, emit func([]string) error) error {
	return stream(ctx, s, func(d *spectrum.Driver, ctx context.Context, dst []string, draw uint64) error {
		if s.prove {
			sample := func(ctx context.Context, digits int) ([]*big.Float, error) { return d.Digits(ctx, draw, digits) }
			texts, err := s.proved(ctx, s.toProve(draw, d.Workers()), sample)
			copy(dst, texts)
			return err
		}
		sigma, digits, err := d.Decimals(ctx, draw)
		for i := 0; i < len(sigma) && err == nil; i++ {
			dst[i] = bigmath.Text(sigma[i], digits)
		}
		return err
	}, emit)
}

// stream fills batches of draws in parallel, and emits them in order.
func stream[T any](
	ctx context.Context, s *Spectra, fill func(*spectrum.Driver, context.Context, []T, uint64) error,
	emit func([]T) error,
) (err error) {
	request := s.request
	plan := parallel.NewPlan(s.Len(), parallel.Workers(request.Workers), s.cost.Nanos, s.cost.Bytes)
	if err := limits.Memory(float64(plan.Lanes) * s.cost.Bytes); err != nil {
		return limits.Advise(err, fault.Textf("ask for fewer %v", fault.Flag("workers")))
	}
	request.Workers = plan.Inner
	drivers := make([]*spectrum.Driver, plan.Seats())
	for seat := range drivers {
		if drivers[seat], err = s.method.OpenSpectrum(s.use, request); err != nil {
			return err
		}
	}
	const bytesBesideDigits = 24
	plan = plan.Ahead(float64(s.Values()) * float64(bytesBesideDigits+request.Digits+request.Prec/3))
	buffers := make([][]T, plan.Lanes)
	for lane := range buffers {
		buffers[lane] = make([]T, plan.Batch*s.Values())
	}
	return parallel.Stream(ctx, plan, s.first, buffers, func(ctx context.Context, seat int, dst []T, draw uint64) error {
		return fill(drivers[seat], ctx, dst, draw)
	}, emit)
}
