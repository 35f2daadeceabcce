package perturb

import (
	"bufio"
	"bytes"
	"context"
	"io"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/perturb/noise"
)

// A perturber works on one matrix at a time, in memory that all tensors share.
type perturber struct {
	config *Config
	bench  *noise.Bench
	pool   noise.Pool
	chunks []chunk
	engine *dense.Engine[float64] // for norms
	gram   dense.Buffer[float64]
}

func newPerturber(c *Config) *perturber {
	return &perturber{config: c, bench: noise.NewBench(c.Workers), engine: dense.NewEngine[float64](c.Workers)}
}

const allZero = "all zero, so its relative radius is 0"

// apply reads t from src, row by row, and writes it perturbed to dst. It must have been surveyed.
func (p *perturber) apply(ctx context.Context, t *tensor, src io.ReaderAt, dst io.Writer) error {
	var rounding noise.Rounding
	ctx = progress.Scale(ctx, 1/float64(t.count*len(t.parts)))
	// Parts that stand side by side are held until the last is done, and then interleaved.
	held := make([]bytes.Buffer, len(t.parts))
	for b := range t.blocks(src) {
		to := dst
		if t.SplitAxis == axisCols {
			held[b.number].Grow(b.len() * t.out.Size())
			to = &held[b.number]
		}
		err := p.applyToBlock(ctx, b, to, &rounding)
		if err == nil && t.SplitAxis == axisCols && b.number == len(t.parts)-1 {
			err = interleave(dst, held, b.rows)
		}
		if err != nil {
			return err
		}
	}
	if t.Radius == 0 {
		t.Skipped = allZero
	}
	t.RoundedAway = rounding.RoundedAway()
	t.RoundingError = rounding.RelativeError()
	t.StoredNorm = rounding.StoredNorm
	return nil
}

func (p *perturber) applyToBlock(ctx context.Context, b block, dst io.Writer, rounding *noise.Rounding) (err error) {
	var tally noise.Tally
	switch {
	case b.rho() == 0:
		err = p.convert(ctx, b, dst)
	case b.tensor.noiseSize() == 8:
		err = addDraw[float64](ctx, p, b, dst, &tally)
	default:
		err = addDraw[float32](ctx, p, b, dst, &tally)
	}
	rounding.AddMatrix(tally, b.rows, b.cols, string(p.config.Method))
	return err
}

// interleave empties matrices of so many rows into dst, side by side.
func interleave(dst io.Writer, matrices []bytes.Buffer, rows int) error {
	buffered := bufio.NewWriterSize(dst, 1<<20)
	for left := rows; left > 0; left-- {
		for k := range matrices {
			_, _ = buffered.Write(matrices[k].Next(matrices[k].Len() / left)) // Flush reports the error
		}
	}
	return buffered.Flush()
}
