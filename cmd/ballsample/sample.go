package main

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/blocks"
	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/format/drawfile"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/lp"
	"github.com/ballsample/ballsample/internal/method"
)

type sampleFlags struct {
	method      ball.Method
	dtype, norm string
	blocks      [][]ball.Block
}

func sampleCommand() *command {
	f, own := newCommonFlags(), new(sampleFlags)
	norm := value("norm", "the ball's `NORM` is spectral (default), "+fault.OneOf(lp.Names[1:]), &own.norm, parseText)
	norm.choices = strings.Fields(strings.Replace(strings.Join(lp.Names, " "), ":P", ":", 1))
	return &command{
		name: "sample", summary: "draw matrices", common: f,
		description: `The ` + fault.OneOf(method.Names(method.Sample, (*method.Method).Exact)) + ` method gives exactly the uniform law.
Block kinds are real:NxM, complex:NxM, symmetric:N, hermitian:N, real-scalar:N and complex-scalar:N.

Examples:
  ballsample sample -n 3 -m 5 --seed 1
  ballsample sample -n 5120 -m 25600 --dtype f32 -o layer.npy
  ballsample sample -n 7 --field complex --count 1e4 -o delta.mat
  ballsample sample --blocks real-scalar:5,complex-scalar:2@0.5,complex:4x3 --count 1e4 -o delta.mat
  ballsample sample -n 3 --norm entrywise:1.5`,
		options: slices.Concat(f.drawOptions(), []option{
			methodOption(method.Sample, &own.method), norm,
			values(list, "blocks", "block-diagonal, as `KIND:SIZE[@RADIUS],…`, in place of -n and -m", &own.blocks, ball.ParseBlocks),
			choice("dtype", "`TYPE` is f64 (default) or f32", &own.dtype, "f64", "f32"),
			digitsElsewhere("digits"), digitsElsewhere("prec"),
		}, f.outputOptions(drawFormats)),
		run: func(s *session, _ string) error { return own.run(s) },
	}
}

// digitsElsewhere refuses a flag of sigma's that people look for in sample.
func digitsElsewhere(name string) option {
	return option{name: name, set: func(string) error {
		return errors.New("matrices are float64, or float32 with --dtype f32; for more digits of their singular values use ballsample sigma --" + name)
	}}
}

// sampler also settles the size and the field, if blocks give them.
func (o *sampleFlags) sampler(s *session) (*ball.Sampler, error) {
	config := ball.Config{Radius: s.radius, Method: o.method, Norm: ball.Norm(o.norm), Seed: s.chooseSeed(), Name: s.name, Workers: s.workers}
	if o.blocks == nil {
		if err := s.requireSize(); err != nil {
			return nil, err
		}
		config.Rows, config.Cols = s.rows, s.cols
		return ball.New(config)
	}
	if s.size != (size{}) {
		return nil, fault.Invalidf("--blocks sets the size: leave out -n and -m")
	}
	sampler, err := ball.NewBlocks(slices.Concat(o.blocks...), config)
	if err != nil {
		return nil, err
	}
	err = blocks.CheckField(s.field, sampler.Complex())
	if s.rows, s.cols = sampler.Dims(); sampler.Complex() {
		s.field = "complex"
	}
	return sampler, err
}

func (o *sampleFlags) run(s *session) error {
	sampler, err := o.sampler(s)
	if err != nil {
		return err
	}
	s.caveat(method.Sample, string(o.method))
	single := o.dtype == "f32"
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
