package method

import (
	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/ensemble"
)

var directMethod = &Method{
	Name: "direct", Uses: Sample | Compare | Perturb, Complex: true,
	matrices: matrixOpener{openDirect[float32], openDirect[float64]},
}

func openDirect[S dense.Float](c Config) (*Lane[S], error) {
	return ensembleLane[S](c, ensemble.Uniform, nil), nil
}
