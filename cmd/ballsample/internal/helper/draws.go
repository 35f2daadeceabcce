package helper

import (
	"context"
	"fmt"
	"unsafe"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// stacked returns the shape of all the draws, given that of one.
func stacked(count int, shape ...int) []int {
	if count == 0 {
		return shape
	}
	return append([]int{count}, shape...)
}

// warningsOf leaves out a mere note, which Python has no way to show.
func warningsOf(caveat request.Caveat) []string {
	if caveat.Warning {
		return []string{caveat.Text}
	}
	return nil
}

func (s *server) sample(ctx context.Context, q *request.Sample) (reply, error) {
	if q.Digits != 0 || q.Factors {
		m, err := q.Open(ctx)
		if err != nil {
			return reply{}, err
		}
		r := reply{Shape: stacked(m.Count, m.Reals()), Warnings: warningsOf(m.Caveat)}
		if q.Digits != 0 {
			return withDecimals(ctx, r, m.Len(), m.Reals(), q.Digits, m.Decimals)
		}
		return s.withFloats(ctx, r, m.Floats)
	}
	// Runs of small draws differ only in their numbers, and share a sampler.
	if err := limits.Draws(q.First, q.Len()); err != nil {
		return reply{}, err
	}
	key := fmt.Sprintf("%d %d %d %q %q %q %q %q %#v",
		q.Size, q.Seed, q.Workers, q.Radius, q.Method, q.Name, q.Field, q.Norm, q.Blocks)
	cache := s.samplers
	if q.HasInputs() { // which are in no key
		cache = map[string]*request.Matrices{}
	}
	matrices, err := remember(cache, key, func() (*request.Matrices, error) { return q.Open(ctx) })
	if err != nil {
		return reply{}, err
	}
	if q.HasInputs() {
		q.Count = matrices.Count
	}
	switch {
	case matrices.Complex && q.Single:
		return drawInto[complex64](ctx, s, matrices, q.Draws)
	case matrices.Complex:
		return drawInto[complex128](ctx, s, matrices, q.Draws)
	case q.Single:
		return drawInto[float32](ctx, s, matrices, q.Draws)
	default:
		return drawInto[float64](ctx, s, matrices, q.Draws)
	}
}

func drawInto[E ball.Element](ctx context.Context, s *server, m *request.Matrices, d request.Draws) (reply, error) {
	shape := stacked(d.Count, m.Rows, m.Cols)
	room, err := s.output(shape, int(unsafe.Sizeof(*new(E))))
	if err != nil {
		return reply{}, err
	}
	dst, length := dense.Recast[E](room), m.Rows*m.Cols
	// A stream's own buffers are small, unless the matrices are large.
	if d.Len() > 1 && length < 1<<18 {
		err = ball.Stream(ctx, m.Sampler, d.First, d.Len(), appendTo(dst))
	} else {
		for k := 0; k < d.Len() && err == nil; k++ {
			err = ball.Fill(ctx, m.Sampler, dst[k*length:][:length], d.First+uint64(k))
			limits.Earmark(float64(len(room)) * (1 - float64(k+1)/float64(d.Len())))
		}
	}
	return reply{Size: len(room), Shape: shape, Complex: m.Complex, Warnings: warningsOf(m.Caveat)}, err
}

func appendTo[T any](dst []T) func([]T) error {
	return func(part []T) error {
		dst = dst[copy(dst, part):]
		return nil
	}
}

type sigmaRequest struct {
	request.Sigma
	Seed uint64 `json:"seed"`
}

func (s *server) sigma(ctx context.Context, q *sigmaRequest) (reply, error) {
	run, err := q.Open(ctx, func() uint64 { return q.Seed })
	if err != nil {
		return reply{}, err
	}
	r := reply{Shape: stacked(run.Count, run.Values()), Warnings: warningsOf(run.Caveat)}
	if run.Decimal() {
		return withDecimals(ctx, r, run.Len(), run.Values(), q.Digits+q.Prec/3, run.Decimals)
	}
	return s.withFloats(ctx, r, run.Floats)
}

// A producer passes draws to emit, in order.
type producer[T any] func(ctx context.Context, emit func([]T) error) error

// withDecimals completes a reply with some draws, each of so many numbers.
func withDecimals(ctx context.Context, r reply, draws, numbers, digits int, produce producer[string]) (reply, error) {
	const copies, overhead = 4, 100 // here, in JSON and in Python; bytes for each number
	if err := limits.Memory(copies * float64(draws) * float64(numbers) * float64(digits+overhead)); err != nil {
		return r, err
	}
	decimals := make([]string, draws*numbers)
	r.Result = decimals
	return r, produce(ctx, appendTo(decimals))
}

// withFloats completes a reply with an array of its shape.
func (s *server) withFloats(ctx context.Context, r reply, produce producer[float64]) (reply, error) {
	room, err := s.output(r.Shape, 8)
	if err != nil {
		return r, err
	}
	r.Size = len(room)
	return r, produce(ctx, appendTo(dense.Recast[float64](room)))
}
