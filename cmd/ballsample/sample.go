package main

import (
	"io"
	"slices"

	"github.com/ballsample/ballsample/approx"
	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/format/drawfile"
)

func sampleCommand() *command {
	f := newCommonFlags()
	var method ball.Method
	var dtype string
	return &command{
		name: "sample", summary: "draw matrices", common: f,
		description: `Every method but approx is exactly uniform on the ball.

Examples:
  ballsample sample -n 3 -m 5 --seed 1
  ballsample sample -n 5120 -m 25600 --dtype f32 -o layer.npy
  ballsample sample -n 7 --field complex --count 1e4 -o delta.mat`,
		options: slices.Concat(f.drawOptions(), []option{
			choice("method", "`METHOD` is direct (default), zrecursion, jacobi or approx (Σ = I)", &method, "direct", "zrecursion", "jacobi", "approx"),
			choice("dtype", "`TYPE` is f64 (default) or f32", &dtype, "f64", "f32"),
		}, f.outputOptions(drawFormats)),
		run: func(s *session, _ string) error { return runSample(s, method, dtype == "f32") },
	}
}

func runSample(s *session, method ball.Method, single bool) error {
	if err := s.requireSize(); err != nil {
		return err
	}
	sampler, err := ball.New(ball.Config{Rows: s.rows, Cols: s.cols, Radius: s.radius, Method: method, Seed: s.chooseSeed(), Name: s.name, Workers: s.workers})
	if err != nil {
		return err
	}
	if method == ball.Approx {
		s.note("approx sets Σ = I and is not uniform: at %v its spectral-norm error is about 2n/(n+m) = %.3g of the radius; see ballsample compare",
			s.size, approx.SpectralError(s.rows, s.cols))
	}
	switch {
	case s.isComplex() && single:
		return writeMatrices[complex64, float32](s, sampler)
	case s.isComplex():
		return writeMatrices[complex128, float64](s, sampler)
	case single:
		return writeMatrices[float32, float32](s, sampler)
	default:
		return writeMatrices[float64, float64](s, sampler)
	}
}

// writeMatrices streams entries of type E, each made of one or two reals of type S.
func writeMatrices[E ball.Element, S dense.Float](s *session, sampler *ball.Sampler) error {
	layout := s.layout(s.rows, s.cols)
	layout.Complex = s.isComplex()
	return writeDraws(s, layout, func(w drawfile.Writer[S]) error {
		if raw, ok := w.(io.Writer); ok {
			return ball.Write[E](s.ctx, sampler, s.first, layout.Count, raw)
		}
		return ball.Stream(s.ctx, sampler, s.first, layout.Count, func(draws []E) error { return w.WriteDraws(dense.Recast[S](draws)) })
	})
}

// writeDraws opens the output and lets produce fill it.
func writeDraws[S dense.Float](s *session, layout drawfile.Layout, produce func(drawfile.Writer[S]) error) error {
	if err := s.settleFormat(); err != nil {
		return err
	}
	w, err := drawfile.NewWriter[S](s, s.format, layout)
	if err != nil {
		return err
	}
	defer w.Close()
	if err := s.open(); err != nil {
		return err
	}
	if err := produce(w); err != nil {
		return err
	}
	return w.Finish()
}
