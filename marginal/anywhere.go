package marginal

import (
	"context"
	"math"
	"sync"

	"github.com/ballsample/ballsample/internal/num/ziv"
)

// anywhere returns the point at z, however far into a tail that lies.
func (d *Distribution) anywhere(ctx context.Context, z float64) (logitPoint, error) {
	// Closer to an end than this logit, a tail is a whole power of the distance, to the last bit.
	straight := 40 + math.Log(float64(d.law.degree()))
	within := min(max(z, -straight-d.logit(0)), straight-d.logit(0))
	point, err := d.tabulatedOrExact(ctx, within)
	if err != nil || within == z {
		return point, err
	}
	point.slope = math.Round(point.slope)
	return point.continued(z), nil
}

func (d *Distribution) tabulatedOrExact(ctx context.Context, z float64) (logitPoint, error) {
	if d.law.index != Any {
		if point, err := d.table.at(ctx, z, -farthest, farthest); err != nil || point.z == z {
			return point, err
		}
	}
	const usualPoints = 500 // of an integral that reaches beyond the table
	return d.remembered.at(z, func() (logitPoint, error) { return d.exactAt(ziv.Repeated(ctx, usualPoints), z) })
}

// remembered keeps the exact points of integrals, since the next one mostly needs the same.
type remembered struct {
	mu     sync.Mutex
	points map[float64]logitPoint
}

func (r *remembered) at(z float64, find func() (logitPoint, error)) (logitPoint, error) {
	const most = 1 << 19
	r.mu.Lock()
	point, known := r.points[z]
	r.mu.Unlock()
	if known {
		return point, nil
	}
	point, err := find()
	if err != nil {
		return point, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.points == nil || len(r.points) == most {
		r.points = map[float64]logitPoint{}
	}
	r.points[z] = point
	return point, nil
}
