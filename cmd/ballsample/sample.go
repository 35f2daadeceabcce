package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

type sampleFlags struct {
	request.Sample
	dtype string
}

func sampleCommand() *command {
	f, own := new(commonFlags), new(sampleFlags)
	return &command{
		name: "sample", summary: "draw matrices", common: f,
		activity: "drawing matrices",
		description: `The ` + fault.OneOf(method.Names(method.Sample,
			(*method.Method).Exact)) + ` method gives exactly the uniform law.
With --given or --uniforms, the singular values are those that sigma gives.
If all of them are given, they may be equal or 0, and the field may be complex.

Examples:
  ballsample sample -n 3 -m 5 --seed 1 --format table
  ballsample sample -n 5120 -m 25600 --dtype f32 -o layer.npy
  ballsample sample -n 7 --field complex --count 1e4 -o delta.mat
  ballsample sample --blocks real-scalar:5,complex:4x3@0.5 -o delta.mat
  ballsample sample -n 3 --norm entrywise:1.5
  ballsample sample -n 19 -m 50 --given 0.9 --seed 1
  ballsample sample -n 40 -m 60 --digits 50 --seed 1
  ballsample sample -n 4 --given 1,1,1e-40,0 --digits 60 --factors`,
		options: slices.Concat(f.drawOptions(), []option{
			methodOption(method.Sample, &f.draws.Method), normOption(&own.Norm), blocksOption(&own.Blocks),
			choice("dtype", "`TYPE`: f64 (default) or f32", &own.dtype, "f64", "f32"),
			value("digits", "round each entry correctly to `D` significant digits (default: float64)",
				&own.Digits, countUpTo(limits.Digits)),
			switchOption("factors", "give U, sigma and V in place of their product, as jsonl or mat", &own.Factors),
			f.uniformsOption(), f.givenOption(), f.hoursOption(),
			{name: "prec", set: func(string) error { return errors.New("matrices take --digits, and no fixed precision") }},
		}, f.outputOptions(drawFormats)),
		run: func(s *session, _ string) error { return own.completeAdvice(s, own.run(s)) },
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

func (o *sampleFlags) run(s *session) error {
	o.Draws, o.Seed, o.Single = s.draws, s.chooseSeed(), o.dtype == "f32"
	if err := o.settleFormat(s); err != nil {
		return err
	}
	matrices, err := o.Open(s.ctx)
	if err != nil {
		return err
	}
	s.caveat(matrices.Caveat)
	layout := s.layout(matrices.Count, matrices.Rows, matrices.Cols)
	layout.Complex, layout.Factors = matrices.Complex, o.Factors
	switch {
	case o.Digits > 0 && !drawfile.Binary(s.format):
		run := drawRun[string]{layout: layout, produce: matrices.Decimals, keep: true}
		return writeDraws(s, run, drawfile.NewDecimalWriter)
	case o.Digits > 0 || o.Factors:
		run := drawRun[float64]{layout: layout, produce: matrices.Floats, keep: o.Digits > 0}
		return writeDraws(s, run, drawfile.NewWriter)
	case matrices.Complex && o.Single:
		return writeMatrices[complex64, float32](s, matrices, layout)
	case matrices.Complex:
		return writeMatrices[complex128, float64](s, matrices, layout)
	case o.Single:
		return writeMatrices[float32, float32](s, matrices, layout)
	default:
		return writeMatrices[float64, float64](s, matrices, layout)
	}
}

// completeAdvice adds what else must change before more digits can be had.
func (o *sampleFlags) completeAdvice(s *session, err error) error {
	if !errors.Is(err, method.ErrLost) {
		return err
	}
	if o.Single {
		err = fmt.Errorf("%w, without --dtype", err)
	}
	if drawfile.Binary(s.format) {
		err = fmt.Errorf("%w, in jsonl", err)
	}
	return err
}

// settleFormat refuses one that cannot hold what was asked for.
func (o *sampleFlags) settleFormat(s *session) error {
	if named, _ := parseChoice(filepath.Ext(s.output), s.formats); o.Factors && named == "" {
		s.formats = []string{drawfile.JSONL, drawfile.MAT} // of which the first is the default
	}
	switch err := s.settleFormat(); {
	case err != nil:
		return err
	case o.Factors && s.format != drawfile.JSONL && s.format != drawfile.MAT:
		return fault.Invalidf("--factors gives three arrays for each draw, which %s cannot hold: use jsonl or mat", s.format)
	case o.Digits > bigmath.Float64Digits && drawfile.Binary(s.format):
		return fault.Invalidf("%s holds float64, which cannot keep these digits: use jsonl, or for a matrix csv", s.format)
	}
	return nil
}

// writeMatrices streams entries of type E, each made of one or two reals of type S.
func writeMatrices[E ball.Element, S dense.Float](s *session, m *request.Matrices, layout drawfile.Layout) error {
	return writeDraws(s, drawRun[S]{layout: layout, produce: func(ctx context.Context, emit func([]S) error) error {
		if drawfile.TakesPieces(s.format) {
			return ball.Write[E](ctx, m.Sampler, s.draws.First, layout.Count, rawWriter[S](emit))
		}
		return ball.Stream(ctx, m.Sampler, s.draws.First, layout.Count, func(draws []E) error {
			return emit(dense.Recast[S](draws))
		})
	}}, drawfile.NewWriter)
}

// A rawWriter passes on bytes as the floats that they hold.
type rawWriter[S dense.Float] func([]S) error

func (emit rawWriter[S]) Write(raw []byte) (int, error) { return len(raw), emit(dense.Recast[S](raw)) }
