package helper

import (
	"cmp"
	"context"
	"fmt"
	"math/big"
	"strings"
	"unsafe"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/blocks"
	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/format/exact"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/limits"
	"github.com/ballsample/ballsample/internal/spectra"
)

// draws is what sample and sigma have in common. Real numbers come as text, and are
// read as the command reads its flags.
type draws struct {
	Rows    int    `json:"n"`
	Cols    int    `json:"m"`
	Count   *int   `json:"count"` // nil for one draw with no axis of its own
	First   uint64 `json:"first"`
	Seed    uint64 `json:"seed"`
	Name    string `json:"name"`
	Radius  string `json:"radius"`
	Method  string `json:"method"`
	Field   string `json:"field"` // empty if not given
	Workers int    `json:"workers"`
}

// stacked returns the number of draws, and the shape of them all.
func (d draws) stacked(shape ...int) (int, []int) {
	if d.Count == nil {
		return 1, shape
	}
	return *d.Count, append([]int{*d.Count}, shape...)
}

func parseRadius(text string) (float64, error) {
	radius, err := exact.Positive(text)
	if err != nil {
		return 0, fault.Invalidf("radius %.60s: %w", text, err)
	}
	return radius, nil
}

type sampleRequest struct {
	draws
	Single bool     `json:"single"`
	Norm   string   `json:"norm"`
	Blocks []string `json:"blocks"`
}

func (q *sampleRequest) sampler() (*ball.Sampler, error) {
	radius, err := parseRadius(q.Radius)
	if err != nil {
		return nil, err
	}
	c := ball.Config{Rows: q.Rows, Cols: q.Cols, Radius: radius, Method: ball.Method(q.Method), Norm: ball.Norm(q.Norm), Seed: q.Seed, Name: q.Name, Workers: q.Workers}
	if q.Blocks == nil {
		return ball.New(c)
	}
	list, err := ball.ParseBlocks(strings.Join(q.Blocks, ","))
	if err != nil {
		return nil, err
	}
	return ball.NewBlocks(list, c)
}

func (s *server) sample(ctx context.Context, q *sampleRequest) (reply, error) {
	key := fmt.Sprintf("%d %d %d %d %q %q %q %q %#v", q.Rows, q.Cols, q.Seed, q.Workers, q.Radius, q.Method, q.Name, q.Norm, q.Blocks)
	sampler, err := remember(s.samplers, key, q.sampler)
	if err == nil && q.Blocks != nil {
		err = blocks.CheckField(q.Field, sampler.Complex())
	}
	if err != nil {
		return reply{}, err
	}
	if q.Rows, q.Cols = sampler.Dims(); sampler.Complex() {
		q.Field = "complex"
	}
	switch isComplex := q.Field == "complex"; {
	case isComplex && q.Single:
		return drawInto[complex64](ctx, s, sampler, q.draws)
	case isComplex:
		return drawInto[complex128](ctx, s, sampler, q.draws)
	case q.Single:
		return drawInto[float32](ctx, s, sampler, q.draws)
	default:
		return drawInto[float64](ctx, s, sampler, q.draws)
	}
}

func drawInto[E ball.Element](ctx context.Context, s *server, sampler *ball.Sampler, d draws) (reply, error) {
	count, shape := d.stacked(d.Rows, d.Cols)
	if err := limits.Draws(d.First, count); err != nil {
		return reply{}, err
	}
	room, err := s.output(shape, int(unsafe.Sizeof(*new(E))))
	if err != nil {
		return reply{}, err
	}
	dst := dense.Recast[E](room)
	// A stream's own buffers are small, unless the matrices are large.
	if length := d.Rows * d.Cols; count > 1 && length < 1<<18 {
		err = ball.Stream(ctx, sampler, d.First, count, appendTo(dst))
	} else {
		for k := 0; k < count && err == nil; k++ {
			err = ball.Fill(ctx, sampler, dst[k*length:][:length], d.First+uint64(k))
		}
	}
	return reply{Size: len(room), Shape: shape, Complex: d.Field == "complex"}, err
}

func appendTo[T any](dst []T) func([]T) error {
	return func(part []T) error {
		dst = dst[copy(dst, part):]
		return nil
	}
}

type sigmaRequest struct {
	draws
	Digits   int      `json:"digits"`
	Prec     int      `json:"prec"`
	Given    []string `json:"given"`
	Uniforms []string `json:"uniforms"`
}

func (s *server) sigma(ctx context.Context, q *sigmaRequest) (r reply, err error) {
	parse := func(what string, texts ...string) (values []*big.Rat) {
		for _, text := range texts {
			value, bad := exact.Parse(text)
			if values = append(values, value); bad != nil {
				err = fault.Invalidf("%s %.60s: %w", what, text, bad)
			}
		}
		return values
	}
	count, shape := q.stacked(min(q.Rows, q.Cols))
	job := spectra.Job{
		Rows: q.Rows, Cols: q.Cols, Complex: q.Field == "complex", Method: q.Method, Radius: parse("radius", q.Radius)[0], Name: q.Name, First: q.First, Count: count,
		Workers: q.Workers, Digits: q.Digits, Prec: q.Prec, Given: parse("given", q.Given...), Uniforms: parse("uniform", q.Uniforms...),
	}
	if _, bad := parseRadius(q.Radius); cmp.Or(bad, err) != nil {
		return r, cmp.Or(bad, err)
	}
	run, err := job.Prepare()
	if err != nil {
		return r, err
	}
	if r.Shape = shape; run.Method.Misleading {
		r.Warnings = []string{run.Method.Caveat(q.Rows, q.Cols)}
	}
	if run.Decimal() {
		const copies, overhead = 4, 100 // here, in JSON and in Python; bytes for each value
		if err := limits.Memory(copies * float64(count) * float64(run.Rank()) * float64(q.Digits+q.Prec/3+overhead)); err != nil {
			return r, err
		}
		decimals := make([]string, count*run.Rank())
		r.Result = decimals
		return r, run.Decimals(ctx, q.Seed, appendTo(decimals))
	}
	room, err := s.output(shape, 8)
	if r.Size = len(room); err != nil {
		return r, err
	}
	return r, run.Floats(ctx, q.Seed, appendTo(dense.Recast[float64](room)))
}
