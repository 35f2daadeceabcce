package ensemble

import (
	"context"
	"slices"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// Fill stores a draw in dst, row by row, with a complex entry as two reals. Only
// Spectrum reads sigma.
func Fill[S dense.Float](
	ctx context.Context, w *Workspace, s *Spec, kind Kind, dst []S, draw uint64, sigma []float64,
) error {
	switch {
	case kind != Uniform:
	case s.tiny() && s.Complex:
		return uniformTinyComplex(&w.tinyComplex, s, dst, draw)
	case s.tiny():
		return uniformTiny(&w.tiny, s, dst, draw)
	case s.small():
		return uniformSmall(&w.double, s, dst, draw)
	}
	if isSingle[S]() && len(dst) <= smallLen && !s.single(kind) {
		exact := w.exact.Take(len(dst))
		err := Fill(ctx, w, s, kind, exact, draw, sigma)
		for i, x := range exact {
			dst[i] = S(x)
		}
		return err
	}
	return build(ctx, w, s, kind, dst, draw, sigma, inPlace[S](s.Radius))
}

// Normals stores deviation times the direct method's G in dst, as Fill would a draw.
func Normals[S dense.Float](ctx context.Context, w *Workspace, s *Spec, dst []S, draw uint64, deviation float64) error {
	g := wideView(s, dst)
	if err := fillNormal(ctx, w.double.workers, g, source{s.Key, draw, rng.Entries}); err != nil {
		return err
	}
	dense.Copy(g, g, deviation)
	interleave(w, s, dst)
	progress.Add(ctx, 1)
	return nil
}

// A delivery says what becomes of a finished matrix: it is scaled where it lies, or
// else passed unscaled to sink, part by part.
type delivery[S dense.Float] struct {
	scale float64
	sink  func([]S) error
}

func inPlace[S dense.Float](scale float64) delivery[S] { return delivery[S]{scale: scale} }

// CanPipe reports whether [Pipe] takes such draws, with reals of so many bytes.
func (s *Spec) CanPipe(kind Kind, size int) bool {
	n, _ := s.wide()
	return s.streams(kind) || s.Rows <= s.Cols && !s.Complex && kind != Spectrum && n >= singleRows &&
		(size == 8 || s.single(kind))
}

// Pipe passes the draw that Fill would store to emit, in pieces and in order, while
// later pieces are still being computed.
func Pipe[S dense.Float](
	ctx context.Context, w *Workspace, s *Spec, kind Kind, scratch *dense.Buffer[S], draw uint64, emit func([]S) error,
) error {
	if s.streams(kind) {
		ctx = progress.Scale(ctx, 1/s.flops(kind))
		if isSingle[S]() && s.single(kind) {
			return streamTall(ctx, &w.single, s, kind, scratch, draw, emit)
		}
		return streamTall(ctx, &w.double, s, kind, scratch, draw, emit)
	}
	const pieceLen = 1 << 17
	scaled := make([]S, pieceLen)
	return build(ctx, w, s, kind, scratch.Take(s.Len()), draw, nil, delivery[S]{sink: func(part []S) error {
		for piece := range slices.Chunk(part, pieceLen) {
			if s.Radius != 1 {
				dense.Copy(dense.RowMajor(1, len(piece), scaled), dense.RowMajor(1, len(piece), piece), s.Radius)
				piece = scaled[:len(piece)]
			}
			if err := emit(piece); err != nil {
				return err
			}
		}
		return nil
	}})
}

func build[S dense.Float](
	ctx context.Context, w *Workspace, s *Spec, kind Kind, dst []S, draw uint64, sigma []float64, out delivery[S],
) error {
	if len(dst) > smallLen {
		ctx = progress.Scale(ctx, 1/s.flops(kind))
	}
	a, single := wideView(s, dst), isSingle[S]() && s.single(kind)
	var err error
	switch {
	case kind == Spectrum:
		err = withSpectrum(ctx, w, s, a, draw, sigma)
	case kind == Uniform && single:
		err = uniform(ctx, &w.single, s, a, draw, out)
	case kind == Uniform:
		err = uniform(ctx, &w.double, s, a, draw, out)
	case single:
		err = frame(ctx, &w.single, a, source{s.Key, draw, rng.Frame}, s.Complex, out)
	default:
		err = frame(ctx, &w.double, a, source{s.Key, draw, rng.Frame}, s.Complex, out)
	}
	if err == nil {
		interleave(w, s, dst)
	}
	return err
}

// Inside returns the radius to draw with, so that a uniform draw is still within radius once it is stored as S.
//
// For float32 the margin is 16u, where u = 2⁻²⁴. Storing a draw of rank n moves its norm by at most u·√n, and
// so does writing it in decimal. From singleRows on that bound is far too high, since the errors are independent
// and σ₁ feels only their mean. There, float32 arithmetic and the rounding of the radius move σ₁ by up to
// about 3u.
func Inside[S dense.Float](radius float64) float64 {
	if isSingle[S]() {
		return radius * (1 - 0x1p-20)
	}
	return radius
}

func isSingle[S dense.Float]() bool {
	_, is := any(S(0)).(float32)
	return is
}

// wideView views dst as the real wide matrix. In a tall complex dst the parts are
// already where they belong; a wide one needs interleave afterwards.
func wideView[S dense.Float](s *Spec, dst []S) dense.Matrix[S] {
	if s.Rows > s.Cols {
		return dense.RowMajor(s.Rows, s.parts()*s.Cols, dst).T()
	}
	return dense.RowMajor(s.parts()*s.Rows, s.Cols, dst)
}
