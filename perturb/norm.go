package perturb

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/scalar"
)

// A Size is what is measured of a block of weights whose radius is relative.
type Size struct {
	// Norm is what the radius is a multiple of: the spectral norm, or RMS under [Config.PerEntry].
	Norm float64 `json:"norm"`
	RMS  float64 `json:"rms"` // the root mean square of the entries
}

func normsOf(sizes []Size) (norms []float64) {
	for _, size := range sizes {
		norms = append(norms, size.Norm)
	}
	return norms
}

// sizes measures each part of each of a tensor's matrices.
func (p *perturber) sizes(ctx context.Context, t *tensor, src io.ReaderAt, offset int64) (sizes []Size, err error) {
	for i := range t.count {
		for _, part := range t.parts {
			size, err := p.size(ctx, part.span(src, offset, i))
			if err != nil {
				return nil, err
			}
			sizes = append(sizes, size)
		}
	}
	return sizes, nil
}

func (p *perturber) size(ctx context.Context, m span) (size Size, err error) {
	var largest float64
	size.RMS, largest, err = p.magnitudes(ctx, m)
	switch {
	case err != nil || largest == 0 || p.config.PerEntry:
		size.Norm = size.RMS
	case m.tensor.noiseSize() == 8:
		size.Norm, err = spectralNorm(ctx, p, m, math.Ldexp(1, math.Ilogb(largest)), &p.bench.Double)
	default: // whose squares fit a float64 as they are
		size.Norm, err = spectralNorm(ctx, p, m, 1, &p.bench.Single)
	}
	return size, err
}

// magnitudes returns the root mean square of the values, and the largest.
func (p *perturber) magnitudes(ctx context.Context, m span) (rms, largest float64, err error) {
	measure := func(c *chunk) error {
		err := c.decode()
		unit := max(c.largest, 0x1p-1022) // in which no square overflows or vanishes
		floats.Scale(1/unit, c.weights)
		c.rms = unit * math.Sqrt(floats.Dot(c.weights, c.weights)/float64(m.entries))
		return err
	}
	err = p.eachChunk(ctx, m, measure, func(c *chunk) error {
		rms, largest = math.Hypot(rms, c.rms), max(largest, c.largest)
		return nil
	})
	return rms, largest, err
}

// iteratedRank is the shorter side from which iterating on the stored weights beats forming their Gram matrix.
const iteratedRank = 1024

// spectralNorm takes a power of two, in units of which the squares of the values fit a float64.
func spectralNorm[T dense.Float](
	ctx context.Context, p *perturber, m span, unit float64, buffer *dense.Buffer[T],
) (float64, error) {
	t := m.tensor
	size := m.len() * t.scalar().Size()
	if t.scalar() != scalar.F64 && !t.layout.BigEndian && min(m.rows, m.cols) >= iteratedRank &&
		(size <= t.heldBytes || m.rows <= m.cols) {
		stored := dense.Recast[byte](buffer.Take((size + 3) / 4))[:size]
		if _, err := m.src.ReadAt(stored, m.start); err != nil {
			return 0, fmt.Errorf("cannot read it: %w", err)
		}
		matrix := dense.Stored{Data: stored, Type: t.scalar(), Rows: m.rows, Cols: m.cols}
		norm, ok, err := matrix.SpectralNorm(ctx, p.workers)
		if ok || err != nil {
			return norm, err
		}
	}
	return normByGram(ctx, p, m, unit, buffer)
}

// normByGram works in float64, and takes a tall matrix a slab of rows at a time.
func normByGram[T dense.Float](
	ctx context.Context, p *perturber, m span, unit float64, buffer *dense.Buffer[T],
) (float64, error) {
	const slabLen = 1 << 23
	n, height := min(m.rows, m.cols), m.rows
	if m.rows > m.cols {
		height = max(1, slabLen/m.cols)
	}
	gram := p.gram.ZeroMatrix(n, n)
	for first := 0; first < m.rows; first += height {
		rows := min(height, m.rows-first)
		slab := dense.RowMajor(rows, m.cols, buffer.Take(rows*m.cols))
		err := p.eachChunk(ctx, m.slice(first*m.cols, rows*m.cols), func(c *chunk) error {
			err := c.decode()
			for k, w := range c.weights {
				slab.Data[c.start+k] = T(w / unit)
			}
			return err
		}, func(*chunk) error { return nil })
		if m.rows > m.cols {
			slab = slab.T()
		}
		if err := cmp.Or(err, dense.Gram(ctx, p.engine, gram, slab, 1)); err != nil {
			return 0, err
		}
	}
	top, err := dense.TopOfGram(ctx, p.workers, gram)
	return unit * math.Sqrt(top), err
}
