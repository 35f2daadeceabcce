package helper

import (
	"context"
	"errors"
	"fmt"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/marginal"
)

// A distributionRequest names a statistic, or else a function of the float64s in the arena, which its values replace.
type distributionRequest struct {
	request.Distribution
	Function marginal.Function `json:"function"`
	Order    float64           `json:"order"` // of a moment
	// Expectation lacks its function, whose values are in the arena.
	Expectation marginal.Expectation `json:"expectation"`
}

func (s *server) distribution(ctx context.Context, q *distributionRequest, input []byte) (reply, error) {
	d, err := remember(s.laws, fmt.Sprintf("%#v", q.Distribution), q.Open)
	if err != nil {
		return reply{}, err
	}
	var result any
	switch points := dense.Recast[float64](input); q.Function {
	case "radius":
		result = d.Quantile(1)
	case "mean_std":
		var both [2]float64
		both[0], both[1], err = d.MeanStdDev(ctx)
		result = both
	case "entropy":
		result, err = d.EntropyContext(ctx)
	case "moment":
		result, err = d.Moment(ctx, q.Order)
	case "standard_moment":
		result, err = d.StandardMoment(ctx, q.Order)
	case "expect":
		return s.expect(ctx, d, q.Expectation, points)
	default:
		return reply{Size: len(input)}, d.Evaluate(ctx, q.Function, points, points)
	}
	return reply{Result: result}, err
}

var errNeedsValues = errors.New("the client has not yet evaluated its function at these points")

// expect integrates a function of the client's, and remembers nothing of it. It runs the quadrature from the start
// on the values that are known, which come in the order in which they were asked for. When those run out, it replies
// with the next points in place of a result.
func (s *server) expect(
	ctx context.Context, d *marginal.Distribution, e marginal.Expectation, known []float64,
) (reply, error) {
	var wanted []float64
	e.Func = func(dst, points []float64) error {
		if len(known) < len(points) {
			wanted = points
			return errNeedsValues
		}
		known = known[copy(dst, known):]
		return nil
	}
	value, err := d.Expect(ctx, e)
	if !errors.Is(err, errNeedsValues) {
		return reply{Result: value}, err
	}
	room, err := s.output([]int{len(wanted)}, 8)
	copy(dense.Recast[float64](room), wanted)
	return reply{Size: len(room)}, err
}
