package main

import (
	"errors"
	"io"
	"slices"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/format/drawfile"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/method"
)

func sampleCommand() *command {
	f := newCommonFlags()
	var name ball.Method
	var dtype string
	return &command{
		name: "sample", summary: "draw matrices", common: f,
		description: `The ` + fault.OneOf(method.Names(method.Sample, (*method.Method).Exact)) + ` method gives exactly the uniform law.

Examples:
  ballsample sample -n 3 -m 5 --seed 1
  ballsample sample -n 5120 -m 25600 --dtype f32 -o layer.npy
  ballsample sample -n 7 --field complex --count 1e4 -o delta.mat`,
		options: slices.Concat(f.drawOptions(), []option{
			methodOption(method.Sample, &name),
			choice("dtype", "`TYPE` is f64 (default) or f32", &dtype, "f64", "f32"),
			digitsElsewhere("digits"), digitsElsewhere("prec"),
		}, f.outputOptions(drawFormats)),
		run: func(s *session, _ string) error { return runSample(s, name, dtype == "f32") },
	}
}

// digitsElsewhere refuses a flag of sigma's that people look for in sample.
func digitsElsewhere(name string) option {
	return option{name: name, set: func(string) error {
		return errors.New("matrices are float64, or float32 with --dtype f32; for more digits of their singular values use ballsample sigma --" + name)
	}}
}

func runSample(s *session, name ball.Method, single bool) error {
	if err := s.requireSize(); err != nil {
		return err
	}
	sampler, err := ball.New(ball.Config{Rows: s.rows, Cols: s.cols, Radius: s.radius, Method: name, Seed: s.chooseSeed(), Name: s.name, Workers: s.workers})
	if err != nil {
		return err
	}
	s.caveat(method.Sample, string(name))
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
