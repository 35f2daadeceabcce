package ball

import (
	"context"
	"sync"
	"unsafe"

	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/ensemble"
	"github.com/ballsample/ballsample/internal/job/limits"
	"github.com/ballsample/ballsample/internal/job/progress"
)

// Element is a type of matrix entry.
type Element interface {
	float32 | float64 | complex64 | complex128
}

// describe returns the bytes in each real part of an E, and whether there are two.
func describe[E Element]() (size int, isComplex bool) {
	switch any(*new(E)).(type) {
	case float32:
		return 4, false
	case float64:
		return 8, false
	case complex64:
		return 4, true
	default:
		return 8, true
	}
}

// A lane makes one draw at a time, reusing its memory.
type lane struct {
	spec    ensemble.Spec
	kind    ensemble.Kind
	work    *ensemble.Workspace
	workers int
	warm    [2]bool // whether work has grown for single and for double precision

	// For methods that draw Σ first. The costs are rough, and only plan the work.
	spectrum                     func(ctx context.Context, dst []float64, draw uint64) error
	spectrumNanos, spectrumBytes float64
	sigma                        []float64
}

func (s *Sampler) pool(isComplex bool) *sync.Pool {
	if isComplex {
		return &s.lanes[1]
	}
	return &s.lanes[0]
}

// takeLane returns an idle lane, having checked that the radius fits an E.
func takeLane[E Element](s *Sampler) (*lane, error) {
	size, isComplex := describe[E]()
	if err := limits.Radius(s.config.Radius, 8*size); err != nil {
		return nil, err
	}
	if l, ok := s.pool(isComplex).Get().(*lane); ok {
		return l, nil
	}
	return s.newLane(isComplex, s.config.Workers)
}

func (s *Sampler) putLane(l *lane) { s.pool(l.spec.Complex).Put(l) }

// nanos estimates the time of a draw on one core.
func (l *lane) nanos() float64 {
	return l.spec.Nanos(l.kind) + l.spectrumNanos
}

func matrixBytes[E Element](s *Sampler) float64 {
	return float64(s.config.Rows) * float64(s.config.Cols) * float64(unsafe.Sizeof(*new(E)))
}

// workBytes estimates the memory that the lane has yet to allocate.
func workBytes[E Element](l *lane) float64 {
	size, _ := describe[E]()
	if l.warm[size/8] {
		return 0
	}
	return l.spec.WorkBytes(l.kind, size, l.workers) + l.spectrumBytes
}

func fill[E Element](ctx context.Context, l *lane, dst []E, draw uint64) error {
	if l.spectrum != nil {
		if l.sigma == nil {
			l.sigma = make([]float64, min(l.spec.Rows, l.spec.Cols))
		}
		share := l.spectrumNanos / l.nanos()
		if err := l.spectrum(progress.Scale(ctx, share), l.sigma, draw); err != nil {
			return err
		}
		ctx = progress.Scale(ctx, 1-share)
	}
	size, _ := describe[E]()
	l.warm[size/8] = true
	if size == 4 {
		return ensemble.Fill(ctx, l.work, &l.spec, l.kind, dense.Recast[float32](dst), draw, l.sigma)
	}
	return ensemble.Fill(ctx, l.work, &l.spec, l.kind, dense.Recast[float64](dst), draw, l.sigma)
}

// pipe emits a real draw in pieces.
func pipe[E Element](ctx context.Context, l *lane, scratch []E, draw uint64, emit func([]E) error) error {
	if emit, ok := any(emit).(func([]float32) error); ok {
		return ensemble.Pipe(ctx, l.work, &l.spec, l.kind, dense.Recast[float32](scratch), draw, emit)
	}
	return ensemble.Pipe(ctx, l.work, &l.spec, l.kind, dense.Recast[float64](scratch), draw, any(emit).(func([]float64) error))
}
