package perturb

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/ensemble"
	"github.com/ballsample/ballsample/internal/job/progress"
)

// A perturber works on one matrix at a time, in memory that all tensors share.
type perturber struct {
	config  *Config
	workers int
	work    *ensemble.Workspace
	single  dense.Buffer[float32]
	double  dense.Buffer[float64]
	chunks  []chunk
	engine  *dense.Engine[float64] // for norms
	gram    dense.Buffer[float64]
}

func newPerturber(c *Config, workers int) *perturber {
	return &perturber{config: c, workers: workers, work: ensemble.NewWorkspace(workers), engine: dense.NewEngine[float64](workers)}
}

// reserve grows the buffer for t ahead of time, so that no smaller one is left as garbage.
func (p *perturber) reserve(t *tensor) {
	if length := int(t.bufferBytes()) / t.noiseSize(); t.noiseSize() == 8 {
		p.double.Take(length)
	} else {
		p.single.Take(length)
	}
}

// A step is one perturbation of a tensor.
type step struct {
	draw       uint64
	scale      float64
	norms      []float64 // for relative radii; measured if nil
	unmeasured bool      // leave out the report on rounding
}

func (c *Config) step() step {
	if c.Negate {
		return step{draw: c.Draw, scale: -1}
	}
	return step{draw: c.Draw, scale: 1}
}

// apply reads t from src and writes it, perturbed, to dst.
func (p *perturber) apply(ctx context.Context, t *tensor, s step, src io.ReaderAt, dst io.Writer) error {
	if !t.layout.Fortran {
		return p.applyRowMajor(ctx, t, s, src, t.offset, dst)
	}
	stored := make([]byte, t.size)
	if _, err := src.ReadAt(stored, t.offset); err != nil {
		return fmt.Errorf("cannot read it: %w", err)
	}
	var result bytes.Buffer
	if err := p.applyRowMajor(ctx, t, s, bytes.NewReader(t.layout.Reorder(stored, true)), 0, &result); err != nil {
		return err
	}
	_, err := dst.Write(t.layout.Reorder(result.Bytes(), false))
	return err
}

func (p *perturber) applyRowMajor(ctx context.Context, t *tensor, s step, src io.ReaderAt, offset int64, dst io.Writer) (err error) {
	radii := slices.Repeat([]float64{t.radius}, t.count)
	if p.config.Relative && s.norms == nil {
		if s.norms, err = p.norms(progress.Scale(ctx, 0), t, src, offset); err != nil {
			return err
		}
	}
	if p.config.Relative {
		floats.Mul(radii, s.norms)
	}
	ctx = progress.Scale(ctx, 1/float64(t.count))
	var total tally
	for i, radius := range radii {
		m := t.matrix(src, offset, i)
		var rounding tally
		switch {
		case radius*s.scale == 0:
			err = p.convert(ctx, m, dst)
		case t.noiseSize() == 8:
			rounding, err = addDraw(ctx, p, &p.double, m, t.drawName(i), s, radius, dst)
		default:
			rounding, err = addDraw(ctx, p, &p.single, m, t.drawName(i), s, radius, dst)
		}
		if err != nil {
			return err
		}
		if total.add(rounding); rounding.entries > 0 && p.config.Method != ball.Gaussian {
			t.StoredNorm = max(t.StoredNorm, rounding.storedNorm(t.rows, t.cols, p.config.Method == ball.Approx))
		}
	}
	if t.Radius = slices.Max(radii); t.View == ViewStack {
		t.Radii = radii
	}
	if t.Radius == 0 {
		t.Skipped = "all zero, so its relative radius is 0"
	} else if total.entries > 0 {
		t.RoundedAway, t.RoundingError = total.unchanged/total.entries, math.Sqrt(total.errorSquares/total.noiseSquares)
	}
	return nil
}
