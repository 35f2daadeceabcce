package perturb

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/scalar"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A Size is what is measured of a block of weights whose radius is relative.
type Size struct {
	// Norm is what the radius is a multiple of: the spectral norm, or RMS under [Config.PerEntry].
	Norm float64 `json:"norm"`
	RMS  float64 `json:"rms"` // the root mean square of the entries
}

// setSizes keeps the size of each block, and reports how large the noise is beside the weights.
func (t *tensor) setSizes(sizes []Size, method ball.Method) {
	t.sizes, t.NoiseShare = sizes, 0
	for k, size := range sizes {
		if part := t.parts[k%len(t.parts)]; size.RMS > 0 {
			t.NoiseShare = max(t.NoiseShare, part.radius*part.noiseRMS(method)*(size.Norm/size.RMS))
		}
	}
}

// sizes measures each of a tensor's blocks.
func (p *perturber) sizes(ctx context.Context, t *tensor, src io.ReaderAt) (sizes []Size, err error) {
	for b := range t.blocks(src) {
		size, err := p.size(progress.Scale(ctx, 0), b)
		if err != nil {
			return nil, err
		}
		sizes = append(sizes, size)
	}
	return sizes, nil
}

func (p *perturber) size(ctx context.Context, b block) (size Size, err error) {
	var largest float64
	size.RMS, largest, err = p.magnitudes(ctx, b)
	switch {
	case err != nil || largest == 0 || p.config.PerEntry:
		size.Norm = size.RMS
	case b.tensor.noiseSize() == 8:
		size.Norm, err = spectralNorm(ctx, p, b, math.Ldexp(1, math.Ilogb(largest)), &p.bench.Double)
	default: // the square of any float32 fits a float64
		size.Norm, err = spectralNorm(ctx, p, b, 1, &p.bench.Single)
	}
	return size, err
}

// magnitudes returns the root mean square of the values, and the largest.
func (p *perturber) magnitudes(ctx context.Context, b block) (rms, largest float64, err error) {
	measure := func(c *chunk) error {
		err := c.decode()
		unit := max(c.largest, 0x1p-1022) // divided by this, no square overflows and not all vanish
		floats.Scale(1/unit, c.weights)
		c.rms = unit * math.Sqrt(floats.Dot(c.weights, c.weights)/float64(b.entries))
		return err
	}
	err = p.eachChunk(ctx, b, measure, func(c *chunk) error {
		rms, largest = math.Hypot(rms, c.rms), max(largest, c.largest)
		return nil
	})
	return rms, largest, err
}

// iteratedRank is the shorter side from which iterating on the stored weights beats forming their Gram matrix.
const iteratedRank = 1024

// spectralNorm divides the values by unit, a power of two, so that their squares fit a float64.
func spectralNorm[T dense.Float](
	ctx context.Context, p *perturber, b block, unit float64, buffer *dense.Buffer[T],
) (float64, error) {
	t := b.tensor
	size := b.len() * t.scalar().Size()
	if t.scalar() != scalar.F64 && !t.layout.BigEndian && min(b.rows, b.cols) >= iteratedRank &&
		(size <= t.heldBytes || b.rows <= b.cols) {
		stored := dense.Recast[byte](buffer.Take((size + 3) / 4))[:size]
		if _, err := b.src.ReadAt(stored, b.start); err != nil {
			return 0, fmt.Errorf("cannot read it: %w", err)
		}
		matrix := dense.Stored{Data: stored, Type: t.scalar(), Rows: b.rows, Cols: b.cols}
		norm, ok, err := matrix.SpectralNorm(ctx, p.config.Workers)
		if ok || err != nil {
			return norm, err
		}
	}
	return normByGram(ctx, p, b, unit, buffer)
}

// normByGram works in float64, and takes a tall matrix a slab of rows at a time.
func normByGram[T dense.Float](
	ctx context.Context, p *perturber, b block, unit float64, buffer *dense.Buffer[T],
) (float64, error) {
	const slabLen = 1 << 23
	n, height := min(b.rows, b.cols), b.rows
	if b.rows > b.cols {
		height = max(1, slabLen/b.cols)
	}
	gram := p.gram.ZeroMatrix(n, n)
	for first := 0; first < b.rows; first += height {
		rows := min(height, b.rows-first)
		slab := dense.RowMajor(rows, b.cols, buffer.Take(rows*b.cols))
		err := p.eachChunk(ctx, b.slice(first*b.cols, rows*b.cols), func(c *chunk) error {
			err := c.decode()
			for k, w := range c.weights {
				slab.Data[c.start+k] = T(w / unit)
			}
			return err
		}, func(*chunk) error { return nil })
		if b.rows > b.cols {
			slab = slab.T()
		}
		if err := cmp.Or(err, dense.Gram(ctx, p.engine, gram, slab, 1)); err != nil {
			return 0, err
		}
	}
	top, err := dense.TopOfGram(ctx, p.config.Workers, gram)
	return unit * math.Sqrt(top), err
}
