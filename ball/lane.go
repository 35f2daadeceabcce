package ball

import (
	"cmp"
	"context"
	"sync"
	"unsafe"

	"github.com/ballsample/ballsample/ball/internal/blocks"
	"github.com/ballsample/ballsample/ball/internal/lp"
	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/sys/limits"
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

// A lane is a method's lane, seen as making entries of type E.
type lane[E Element] struct {
	method.Cost // whose Bytes are those yet to be allocated
	fill        func(ctx context.Context, dst []E, draw uint64) error
	pipe        func(ctx context.Context, draw uint64, emit func([]E) error) error
	pipeBytes   float64
}

// newLane checks that the radius fits an E.
func newLane[E Element](s *Sampler, workers int) (*lane[E], error) {
	size, isComplex := describe[E]()
	if err := limits.Radius(s.config.Radius, 8*size); err != nil {
		return nil, err
	}
	c := method.Config{
		Rows: s.config.Rows, Cols: s.config.Cols, Complex: isComplex, Radius: s.config.Radius,
		Seed: s.config.Seed, Name: s.config.Name, Workers: workers, Inputs: s.inputs,
	}
	if size == 4 {
		return laneOf[E, float32](s, c)
	}
	return laneOf[E, float64](s, c)
}

// laneOf opens a lane for entries that are each one or two reals of type S.
func laneOf[E Element, S dense.Float](s *Sampler, c method.Config) (*lane[E], error) {
	reals, err := open[S](s, c)
	if err != nil {
		return nil, err
	}
	l := &lane[E]{Cost: reals.Cost, pipeBytes: reals.Bytes + reals.ScratchBytes}
	l.fill = func(ctx context.Context, dst []E, draw uint64) error {
		return reals.Fill(ctx, dense.Recast[S](dst), draw)
	}
	if reals.Pipe != nil {
		var scratch dense.Buffer[S]
		l.pipe = func(ctx context.Context, draw uint64, emit func([]E) error) error {
			return reals.Pipe(ctx, &scratch, draw, func(piece []S) error { return emit(dense.Recast[E](piece)) })
		}
	}
	return l, nil
}

func open[S dense.Float](s *Sampler, c method.Config) (*method.Lane[S], error) {
	switch {
	case s.blocks != nil:
		return blocks.Open[S](s.blocks, c)
	case s.norm != nil:
		return lp.Open[S](*s.norm, c)
	}
	// Given values that are clear of the boundary need no margin, and keep all their digits.
	largest := 1.0
	if len(s.inputs.Given) > 0 {
		largest, _ = s.inputs.Given[0].Float64()
	}
	if s.method.Exact() && largest > ensemble.Inside[S](1) {
		c.Radius = ensemble.Inside[S](c.Radius)
	}
	return method.OpenMatrices[S](s.method, c)
}

// openFirst opens a lane ahead of time, for its errors.
func openFirst[E Element](s *Sampler) error {
	l, err := newLane[E](s, s.config.Workers)
	if err == nil {
		idleLanes[E](s).Put(l)
	}
	return err
}

func idleLanes[E Element](s *Sampler) *sync.Pool {
	size, isComplex := describe[E]()
	if isComplex {
		return &s.lanes[2+size/8]
	}
	return &s.lanes[size/8]
}

// fillOne makes a draw on an idle lane. It allocates dst if that is nil.
func fillOne[E Element](ctx context.Context, s *Sampler, dst []E, draw uint64) (_ []E, err error) {
	l, ok := idleLanes[E](s).Get().(*lane[E])
	if !ok {
		if l, err = newLane[E](s, s.config.Workers); err != nil {
			return nil, err
		}
	}
	defer idleLanes[E](s).Put(l)
	need := l.Bytes
	if dst == nil {
		need += matrixBytes[E](s)
	}
	if err := cmp.Or(ctx.Err(), limits.Memory(need)); err != nil {
		return nil, err
	}
	l.Bytes = 0
	if dst == nil {
		dst = dense.Alloc[E](s.config.Rows * s.config.Cols)
	}
	return dst, l.fill(ctx, dst, draw)
}

func matrixBytes[E Element](s *Sampler) float64 {
	return float64(s.config.Rows) * float64(s.config.Cols) * float64(unsafe.Sizeof(*new(E)))
}
