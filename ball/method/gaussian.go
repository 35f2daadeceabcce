package method

import (
	"context"
	"math"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

var gaussianMethod = &Method{
	Name: "gaussian", Label: "normal entries", Uses: Sample | Perturb,
	Caveat: func(int, int) string {
		return "gaussian is not uniform: its entries are independent normals with the uniform law's variance, " +
			"and its norm can exceed the radius"
	},
	matrices: matrixOpener{openGaussian[float32], openGaussian[float64]},
}

// openGaussian scales the very normals that the direct method whitens, so that a
// comparison of the two on one seed is a paired one.
func openGaussian[S dense.Float](c Config) (*Lane[S], error) {
	spec := c.spec()
	deviation := c.Radius / math.Sqrt(float64(c.Rows)+float64(c.Cols)+1)
	if c.Complex { // of each part
		deviation = c.Radius / math.Sqrt(2*(float64(c.Rows)+float64(c.Cols)))
	}
	if math.IsInf(float64(S(deviation*rng.LargestNormal)), 0) {
		return nil, fault.Invalidf("radius %v: a gaussian entry could overflow float%d", c.Radius, 8*dense.SizeOf[S]())
	}
	work := c.workspace()
	return &Lane[S]{
		Cost: Cost{Nanos: 50 + 3*float64(spec.Len()), Bytes: spec.NormalsBytes()},
		Fill: func(ctx context.Context, dst []S, draw uint64) error {
			return ensemble.Normals(ctx, work, spec, dst, draw, deviation)
		},
	}, nil
}
