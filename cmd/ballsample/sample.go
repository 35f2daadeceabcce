package main

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

type sampleFlags struct {
	request.Sample
	dtype string
}

func sampleCommand() *command {
	f, own := newCommonFlags(), new(sampleFlags)
	return &command{
		name: "sample", summary: "draw matrices", common: f,
		activity: "drawing matrices",
		description: `The ` + fault.OneOf(method.Names(method.Sample,
			(*method.Method).Exact)) + ` method gives exactly the uniform law.
With --given or --uniforms, the singular values are those that sigma gives.

Examples:
  ballsample sample -n 3 -m 5 --seed 1 --format table
  ballsample sample -n 5120 -m 25600 --dtype f32 -o layer.npy
  ballsample sample -n 7 --field complex --count 1e4 -o delta.mat
  ballsample sample --blocks real-scalar:5,complex:4x3@0.5 -o delta.mat
  ballsample sample -n 3 --norm entrywise:1.5
  ballsample sample -n 19 -m 50 --given 0.9 --seed 1`,
		options: slices.Concat(f.drawOptions(), []option{
			methodOption(method.Sample, &f.method), normOption(&own.Norm), blocksOption(&own.Blocks),
			choice("dtype", "`TYPE`: f64 (default) or f32", &own.dtype, "f64", "f32"),
			f.uniformsOption(&own.Uniforms), f.givenOption(&own.Given), f.hoursOption(),
			digitsElsewhere("digits"), digitsElsewhere("prec"),
		}, f.outputOptions(drawFormats)),
		run: func(s *session, _ string) error { return own.run(s) },
	}
}

func normOption(dst *string) option {
	others := []string{string(ball.Frobenius), "entrywise:P", string(ball.Induced1), string(ball.InducedInf)}
	o := value("norm", "`NORM`: spectral (default), "+fault.OneOf(others), dst, parseText)
	o.choices = []string{string(ball.Spectral)}
	for _, name := range others {
		o.choices = append(o.choices, strings.TrimSuffix(name, "P"))
	}
	return o
}

func blocksOption(dst *[]string) option {
	return values(list, "blocks", "`KIND:SIZE[:COPIES][@RADIUS],…`: the blocks of a block-diagonal matrix, "+
		"in place of -n and -m. The kinds are real:NxM, complex:NxM, symmetric:N, hermitian:N, real-scalar:N "+
		"and complex-scalar:N",
		dst, parseText)
}

// digitsElsewhere refuses a flag of sigma's that people look for in sample.
func digitsElsewhere(name string) option {
	return option{name: name, set: func(string) error {
		return errors.New("matrices are float64, or float32 with --dtype f32; " +
			"for more digits of their singular values use ballsample sigma --" + name)
	}}
}

func (o *sampleFlags) run(s *session) error {
	o.Draws, o.Seed = s.draws(), s.chooseSeed()
	matrices, err := o.Open(s.ctx)
	if err != nil {
		return err
	}
	s.caveat(matrices.Caveat)
	s.warnOf(matrices.Warnings)
	single := o.dtype == "f32"
	switch {
	case matrices.Complex && single:
		return writeMatrices[complex64, float32](s, matrices)
	case matrices.Complex:
		return writeMatrices[complex128, float64](s, matrices)
	case single:
		return writeMatrices[float32, float32](s, matrices)
	default:
		return writeMatrices[float64, float64](s, matrices)
	}
}

// writeMatrices streams entries of type E, each made of one or two reals of type S.
func writeMatrices[E ball.Element, S dense.Float](s *session, m *request.Matrices) error {
	layout := s.layout(m.Count, m.Rows, m.Cols)
	layout.Complex = m.Complex
	return writeDraws(s, drawRun[S]{layout: layout, produce: func(ctx context.Context, emit func([]S) error) error {
		if drawfile.TakesPieces(s.format) {
			return ball.Write[E](ctx, m.Sampler, s.first, layout.Count, rawWriter[S](emit))
		}
		return ball.Stream(ctx, m.Sampler, s.first, layout.Count, func(draws []E) error {
			return emit(dense.Recast[S](draws))
		})
	}}, drawfile.NewWriter)
}

// A rawWriter passes on bytes as the floats that they hold.
type rawWriter[S dense.Float] func([]S) error

func (emit rawWriter[S]) Write(raw []byte) (int, error) { return len(raw), emit(dense.Recast[S](raw)) }
