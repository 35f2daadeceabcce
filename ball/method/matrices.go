package method

import (
	"context"
	"errors"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/spectrum"
)

// A Lane makes one matrix at a time, reusing its memory. Matrices are stored row by
// row, with a complex entry as two reals.
type Lane[S dense.Float] struct {
	Cost
	Fill func(ctx context.Context, dst []S, draw uint64) error
	// Pipe, if not nil, passes the same draw to emit in pieces, while later ones are
	// still being computed. It takes ScratchBytes of scratch in place of a result.
	Pipe         func(ctx context.Context, scratch *dense.Buffer[S], draw uint64, emit func([]S) error) error
	ScratchBytes float64
}

// A matrixOpener holds both instances of a generic function, which Go cannot store whole.
type matrixOpener struct {
	single func(Config) (*Lane[float32], error)
	double func(Config) (*Lane[float64], error)
}

// OpenMatrices returns a lane of the method. It allocates nothing large until it draws.
func OpenMatrices[S dense.Float](m *Method, c Config) (*Lane[S], error) {
	if m.matrices.double == nil {
		return aroundSpectrum[S](m, c)
	}
	if open, ok := any(m.matrices.single).(func(Config) (*Lane[S], error)); ok {
		return open(c)
	}
	return any(m.matrices.double).(func(Config) (*Lane[S], error))(c)
}

func (c Config) spec() *ensemble.Spec {
	return &ensemble.Spec{
		Rows:    c.Rows,
		Cols:    c.Cols,
		Complex: c.Complex,
		Radius:  c.Radius,
		Key:     rng.NewKey(c.Seed, c.Name),
	}
}

func (c Config) workspace() *ensemble.Workspace {
	if c.Work == nil {
		return ensemble.NewWorkspace(c.Workers)
	}
	return c.Work
}

func ensembleOpener(kind ensemble.Kind) matrixOpener {
	return matrixOpener{
		func(c Config) (*Lane[float32], error) { return ensembleLane[float32](c, kind, nil), nil },
		func(c Config) (*Lane[float64], error) { return ensembleLane[float64](c, kind, nil), nil },
	}
}

// ensembleLane draws matrices of a kind. Only ensemble.Spectrum reads sigma.
func ensembleLane[S dense.Float](c Config, kind ensemble.Kind, sigma []float64) *Lane[S] {
	spec, work, size := c.spec(), c.workspace(), dense.SizeOf[S]()
	l := &Lane[S]{
		Cost: Cost{spec.Nanos(kind), spec.WorkBytes(kind, size, c.Workers)},
		Fill: func(ctx context.Context, dst []S, draw uint64) error {
			return ensemble.Fill(ctx, work, spec, kind, dst, draw, sigma)
		},
	}
	if spec.CanPipe(kind, size) {
		l.ScratchBytes = spec.ScratchBytes(kind, size, c.Workers)
		l.Pipe = func(ctx context.Context, scratch *dense.Buffer[S], draw uint64, emit func([]S) error) error {
			return ensemble.Pipe(ctx, work, spec, kind, scratch, draw, emit)
		}
	}
	return l
}

// aroundSpectrum forms U·Σ·Vᵀ for a method that draws only Σ, or for a Σ that is given.
func aroundSpectrum[S dense.Float](m *Method, c Config) (*Lane[S], error) {
	job := Job{Use: Sample, Inputs: c.Inputs}
	job.Config = spectrum.Config{
		Rows: c.Rows, Cols: c.Cols, Complex: c.Complex, Seed: c.Seed, Name: c.Name, Workers: c.Workers,
	}
	sigma := make([]float64, job.Rank())
	l := ensembleLane[S](c, ensemble.Spectrum, sigma)
	if job.prescribed() {
		for i, value := range c.Given {
			sigma[i], _ = value.Float64()
		}
	} else if err := l.drawSigma(m, job, sigma); err != nil {
		return nil, err
	}
	// Only a draw is refused, since the same sampler may be asked for digits.
	if err := checkHeldByFloats(c.Given, c.Radius, 8*dense.SizeOf[S]()); err != nil {
		l.Fill = func(context.Context, []S, uint64) error { return err }
	}
	return l, nil
}

// drawSigma has each draw begin with its singular values.
func (l *Lane[S]) drawSigma(m *Method, job Job, sigma []float64) error {
	sampler, err := spectrum.New(job.Config, m.forms[0], m.forms[1:]...)
	if err != nil {
		return err
	}
	_, cost, err := sampler.Estimate(job.Request(0), spectrum.Accuracy{})
	if err != nil {
		return err
	}
	l.Nanos, l.Bytes = l.Nanos+cost.Nanos(), l.Bytes+cost.Bytes()
	share, compose := cost.Nanos()/l.Nanos, l.Fill
	l.Fill = func(ctx context.Context, dst []S, draw uint64) error {
		// A value that underflows is lost in the rounding of the entries anyway.
		err := sampler.Floats(progress.Scale(ctx, share), sigma, job.Request(draw), spectrum.Accuracy{})
		if err != nil && !errors.Is(err, spectrum.ErrUnderflow) {
			return err
		}
		return compose(progress.Scale(ctx, 1-share), dst, draw)
	}
	return nil
}
