// Package ensemble builds the random matrices behind every method: uniform draws
// from the ball, Haar frames, and frames with a given spectrum.
//
// All of them are built wide, n×m with n ≤ m, so a tall draw is the transpose of the
// wide one with the same key. A complex matrix is built as a real one with 2n rows,
// each row's real part followed by its imaginary part, and so runs on the real kernels.
package ensemble

import (
	"context"

	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/progress"
	"github.com/ballsample/ballsample/internal/rng"
)

// A Spec describes a family of matrices.
type Spec struct {
	Rows, Cols int
	Complex    bool
	Radius     float64
	Key        rng.Key
}

func (s *Spec) wide() (n, m int) { return min(s.Rows, s.Cols), max(s.Rows, s.Cols) }

// parts returns the number of reals in an entry.
func (s *Spec) parts() int {
	if s.Complex {
		return 2
	}
	return 1
}

// Len returns the number of reals in a matrix.
func (s *Spec) Len() int { return s.Rows * s.Cols * s.parts() }

// A Workspace holds the memory that draws reuse. It serves one draw at a time.
type Workspace struct {
	double space[float64]
	single space[float32]
	exact  dense.Buffer[float64] // a small float32 draw, before rounding
	basis  dense.Buffer[float64]
	tiny   tinySpace
}

// A space is the memory for computing in one type.
type space[T dense.Float] struct {
	workers int
	engine  *dense.Engine[T]
	gram    dense.Buffer[T]
	panel   dense.Buffer[T]
}

// NewWorkspace returns a workspace whose draws use so many threads.
func NewWorkspace(workers int) *Workspace {
	return &Workspace{
		double: space[float64]{workers: workers, engine: dense.NewEngine[float64](workers)},
		single: space[float32]{workers: workers, engine: dense.NewEngine[float32](workers)},
	}
}

const (
	// Up to smallLen reals, a float32 draw is the float64 draw rounded.
	smallLen = 1 << 16
	// float32 arithmetic is used only above singleRows rows, where the condition
	// number has no heavy tail, and up to singleCols columns, where sums stay accurate.
	singleRows = 64
	singleCols = 1 << 20
)

// A Kind is a way to draw.
type Kind int

// The kinds.
const (
	Uniform  Kind = iota // uniform on the ball
	Frame                // orthonormal rows or columns, Haar distributed: U·Vᵀ
	Spectrum             // U·Σ·Vᵀ for given singular values, with Frame's U and V
)

// single reports whether a float32 draw may also compute in float32.
func (s *Spec) single(kind Kind) bool {
	n, m := s.wide()
	return n > singleRows && m <= singleCols && (kind == Uniform || kind == Frame && wellConditioned(n, m))
}

// Fill stores a draw in dst, row by row, with a complex entry as two reals. Only
// Spectrum reads sigma.
func Fill[S dense.Float](ctx context.Context, w *Workspace, s *Spec, kind Kind, dst []S, draw uint64, sigma []float64) error {
	if kind == Uniform && s.tiny() {
		return uniformTiny(&w.tiny, s, dst, draw)
	}
	_, toSingle := any(S(0)).(float32)
	if toSingle && len(dst) <= smallLen {
		exact := w.exact.Take(len(dst))
		err := Fill(ctx, w, s, kind, exact, draw, sigma)
		for i, x := range exact {
			dst[i] = S(x)
		}
		return err
	}
	if len(dst) > smallLen {
		ctx = progress.Scale(ctx, 1/s.Flops(kind))
	}
	a, single := wideView(s, dst), toSingle && s.single(kind)
	var err error
	switch {
	case kind == Spectrum:
		err = withSpectrum(ctx, w, s, a, draw, sigma)
	case kind == Uniform && single:
		err = uniform(ctx, &w.single, s, a, draw)
	case kind == Uniform:
		err = uniform(ctx, &w.double, s, a, draw)
	case single:
		err = frame(ctx, &w.single, a, source{s.Key, draw, rng.Frame}, s.Complex, s.Radius)
	default:
		err = frame(ctx, &w.double, a, source{s.Key, draw, rng.Frame}, s.Complex, s.Radius)
	}
	if err == nil && s.Complex && s.Rows <= s.Cols {
		interleave(dst, s.Cols, w.double.panel.Take(s.Cols))
	}
	return err
}

// wideView views dst as the real wide matrix. In a tall complex dst the parts are
// already where they belong; a wide one needs interleave afterwards.
func wideView[S dense.Float](s *Spec, dst []S) dense.Matrix[S] {
	if s.Rows > s.Cols {
		return dense.RowMajor(s.Rows, s.parts()*s.Cols, dst).T()
	}
	return dense.RowMajor(s.parts()*s.Rows, s.Cols, dst)
}
