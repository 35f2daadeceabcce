package perturb

import (
	"context"
	"io"
	"math"

	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/format/scalar"
)

// norms returns the spectral norm of each of a tensor's matrices.
func (p *perturber) norms(ctx context.Context, t *tensor, src io.ReaderAt, offset int64) ([]float64, error) {
	norms := make([]float64, t.count)
	for i := range norms {
		var err error
		if m := t.matrix(src, offset, i); t.noiseSize() == 8 {
			norms[i], err = spectralNorm(ctx, p, m, p.double.Take(t.len()))
		} else {
			norms[i], err = spectralNorm(ctx, p, m, p.single.Take(t.len()))
		}
		if err != nil {
			return nil, err
		}
	}
	return norms, nil
}

// spectralNorm loads the weights into buffer and returns their largest singular value.
func spectralNorm[T dense.Float](ctx context.Context, p *perturber, m matrix, buffer []T) (float64, error) {
	largest := 0.0
	err := p.eachChunk(ctx, m, func(c *chunk) error {
		for k, w := range c.weights {
			buffer[c.start+k] = T(w)
		}
		return nil
	}, func(c *chunk) error {
		largest = max(largest, c.largest)
		return nil
	})
	if err != nil || largest == 0 {
		return 0, err
	}
	unit := 1.0
	if m.scalar() == scalar.F64 { // the squares of other types fit a float64
		unit = math.Ldexp(1, math.Ilogb(largest))
		for k := range buffer {
			buffer[k] /= T(unit)
		}
	}
	norm, err := dense.SpectralNorm(ctx, p.workers, dense.RowMajor(m.rows, m.cols, buffer))
	return unit * norm, err
}
