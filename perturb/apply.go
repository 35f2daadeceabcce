package perturb

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/perturb/noise"
)

// A perturber works on one matrix at a time, in memory that all tensors share.
type perturber struct {
	config  *Config
	workers int
	bench   *noise.Bench
	pool    *noise.Pool
	chunks  []chunk
	engine  *dense.Engine[float64] // for norms
	gram    dense.Buffer[float64]

	unmeasured bool // leave out the report on rounding
}

// newPerturber takes the pool that it shares with others, if there are any.
func newPerturber(c *Config, workers int, pool *noise.Pool) *perturber {
	return &perturber{
		config:  c,
		workers: workers,
		bench:   noise.NewBench(workers),
		pool:    cmp.Or(pool, new(noise.Pool)),
		engine:  dense.NewEngine[float64](workers),
	}
}

// A step is one perturbation of a tensor.
type step struct {
	draw  uint64
	scale float64
	norms []float64 // for relative radii; measured if nil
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

func (p *perturber) applyRowMajor(
	ctx context.Context, t *tensor, s step, src io.ReaderAt, offset int64, dst io.Writer,
) error {
	radii := t.radii()
	if p.config.Relative && s.norms == nil {
		sizes, err := p.sizes(progress.Scale(ctx, 0), t, src, offset)
		if err != nil {
			return err
		}
		s.norms = normsOf(sizes)
		t.recordShare(sizes, p.config.Method)
	}
	if p.config.Relative {
		floats.Mul(radii, s.norms)
	}

	// Parts that stand side by side cannot be written one after the other.
	var assembled []byte
	if t.SplitAxis == axisCols {
		assembled = make([]byte, t.matrixBytes())
	}
	t.rounding = noise.Rounding{Name: t.label(), Type: t.out}
	ctx = progress.Scale(ctx, 1/float64(len(radii)))
	for k, radius := range radii {
		i, part := k/len(t.parts), t.parts[k%len(t.parts)]
		to := dst
		if assembled != nil {
			to = part.writerInto(assembled)
		}
		a := addend{name: part.drawName(i), draw: s.draw, radius: radius * s.scale}
		if err := p.applyToPart(ctx, part.span(src, offset, i), a, to); err != nil {
			return err
		}
		if assembled != nil && part.number == len(t.parts)-1 {
			if _, err := dst.Write(assembled); err != nil {
				return err
			}
		}
	}
	t.recordOutcome(radii)
	return nil
}

func (p *perturber) applyToPart(ctx context.Context, s span, a addend, dst io.Writer) (err error) {
	var tally noise.Tally
	switch {
	case a.radius == 0:
		err = p.convert(ctx, s, dst)
	case s.tensor.noiseSize() == 8:
		tally, err = addDraw[float64](ctx, p, s, a, dst)
	default:
		tally, err = addDraw[float32](ctx, p, s, a, dst)
	}
	s.tensor.rounding.AddMatrix(tally, s.rows, s.cols, string(p.config.Method))
	return err
}

// recordShare reports how large the noise of a relative radius is, beside weights of these sizes.
func (t *tensor) recordShare(sizes []Size, method ball.Method) {
	for k, size := range sizes {
		if part := t.parts[k%len(t.parts)]; size.RMS > 0 {
			t.NoiseShare = max(t.NoiseShare, part.radius*part.noiseRMS(method)*(size.Norm/size.RMS))
		}
	}
}

// recordOutcome completes the report on a tensor that was perturbed with these absolute radii.
func (t *tensor) recordOutcome(radii []float64) {
	t.Radius = slices.Max(radii)
	if t.View == ViewStack || len(t.parts) > 1 {
		t.Radii = radii
	}
	if t.Radius == 0 {
		t.Skipped = "all zero, so its relative radius is 0"
	}
	t.RoundedAway = t.rounding.RoundedAway()
	t.RoundingError = t.rounding.RelativeError()
	t.StoredNorm = t.rounding.StoredNorm
}
