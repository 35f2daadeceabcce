package perturb

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/format/scalar"
	"github.com/ballsample/ballsample/internal/job/progress"
)

// A perturber holds the one large buffer, which all tensors share.
type perturber struct {
	single dense.Buffer[float32]
	double dense.Buffer[float64]
}

// reserve grows the buffer for t ahead of time, so that no smaller one is left as garbage.
func (p *perturber) reserve(t *tensor) {
	if t.noiseSize() == 8 {
		p.double.Take(t.len())
	} else {
		p.single.Take(t.len())
	}
}

// apply reads t from src and writes it, perturbed, to dst.
func (p *perturber) apply(ctx context.Context, c *Config, t *tensor, src io.ReaderAt, dst io.Writer) error {
	if !t.layout.Fortran {
		return p.applyRowMajor(ctx, c, t, src, t.offset, dst)
	}
	stored := make([]byte, t.size)
	if _, err := src.ReadAt(stored, t.offset); err != nil {
		return fmt.Errorf("cannot read it: %w", err)
	}
	var result bytes.Buffer
	if err := p.applyRowMajor(ctx, c, t, bytes.NewReader(t.layout.Reorder(stored, true)), 0, &result); err != nil {
		return err
	}
	_, err := dst.Write(t.layout.Reorder(result.Bytes(), false))
	return err
}

func (p *perturber) applyRowMajor(ctx context.Context, c *Config, t *tensor, src io.ReaderAt, offset int64, dst io.Writer) error {
	if t.noiseSize() == 8 {
		return applyWith(ctx, c, t, src, offset, dst, p.double.Take(t.len()))
	}
	return applyWith(ctx, c, t, src, offset, dst, p.single.Take(t.len()))
}

func applyWith[T dense.Float](ctx context.Context, c *Config, t *tensor, src io.ReaderAt, offset int64, dst io.Writer, buffer []T) error {
	ctx = progress.Scale(ctx, 1/float64(t.count))
	silent, radii := progress.Scale(ctx, 0), make([]float64, t.count)
	var total tally
	for i := range radii {
		m := t.matrix(src, offset, i)
		if radii[i] = t.radius; c.Relative {
			norm, err := spectralNorm(silent, c.Workers, m, buffer)
			if err != nil {
				return err
			}
			radii[i] *= norm
			collectAfter(t)
		}
		if radii[i] == 0 {
			if err := convert(silent, c.Workers, m, dst); err != nil {
				return err
			}
			continue
		}
		sampler, err := ball.New(ball.Config{Rows: t.rows, Cols: t.cols, Radius: 1, Method: c.Method, Seed: c.Seed, Name: t.drawName(i), Workers: c.Workers})
		if err != nil {
			return err
		}
		if err := ball.Fill(ctx, sampler, buffer, c.Draw); err != nil {
			return err
		}
		collectAfter(t)
		radius := radii[i]
		if c.Negate {
			radius = -radius
		}
		rounding, err := add(silent, c.Workers, m, dst, buffer, radius)
		if err != nil {
			return err
		}
		if total.add(rounding); c.Method != ball.Gaussian {
			t.StoredNorm = max(t.StoredNorm, rounding.storedNorm(t.rows, t.cols, c.Method == ball.Approx))
		}
	}
	if t.setRadii(radii); t.Radius == 0 {
		t.Skipped = "all zero, so its relative radius is 0"
		return nil
	}
	t.RoundedAway, t.RoundingError = total.unchanged/total.entries, math.Sqrt(total.errorSquares/total.noiseSquares)
	return nil
}

func (t *tensor) setRadii(radii []float64) {
	if t.Radius = slices.Max(radii); t.View == ViewStack {
		t.Radii = radii
	}
}

// collectAfter frees a large tensor's workspace before the next one is made. Left to
// itself, the collector would let the heap double first.
func collectAfter(t *tensor) {
	if min(t.rows, t.cols) >= 1024 {
		runtime.GC()
		runtime.GC() // a sync.Pool lets go only in the second cycle
	}
}

// spectralNorm loads the weights into buffer and returns their largest singular value.
func spectralNorm[T dense.Float](ctx context.Context, workers int, m matrix, buffer []T) (float64, error) {
	largest := 0.0
	err := eachChunk(ctx, workers, m, func(c *chunk) error {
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
	norm, err := dense.SpectralNorm(ctx, workers, dense.RowMajor(m.rows, m.cols, buffer))
	return unit * norm, err
}
