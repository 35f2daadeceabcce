package perturb

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"

	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/scalar"
)

// norms returns the spectral norm of each part of each of a tensor's matrices.
func (p *perturber) norms(ctx context.Context, t *tensor, src io.ReaderAt, offset int64) (norms []float64, err error) {
	for i := range t.count {
		for _, part := range t.parts {
			var norm float64
			if t.noiseSize() == 8 {
				norm, err = spectralNorm(ctx, p, part.span(src, offset, i), &p.double)
			} else {
				norm, err = spectralNorm(ctx, p, part.span(src, offset, i), &p.single)
			}
			if err != nil {
				return nil, err
			}
			norms = append(norms, norm)
		}
	}
	return norms, nil
}

// iteratedRank is the shorter side from which iterating on the stored weights beats forming their Gram matrix.
const iteratedRank = 1024

func spectralNorm[T dense.Float](ctx context.Context, p *perturber, m span, buffer *dense.Buffer[T]) (float64, error) {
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
	return normByGram(ctx, p, m, buffer)
}

// normByGram works in float64, and takes a tall matrix a slab of rows at a time.
func normByGram[T dense.Float](ctx context.Context, p *perturber, m span, buffer *dense.Buffer[T]) (float64, error) {
	unit := 1.0
	if m.tensor.scalar() == scalar.F64 { // the squares of other types fit a float64
		largest := 0.0
		err := p.eachChunk(ctx, m, func(c *chunk) error { return c.decode() }, func(c *chunk) error {
			largest = max(largest, c.largest)
			return nil
		})
		if err != nil || largest == 0 {
			return 0, err
		}
		unit = math.Ldexp(1, math.Ilogb(largest))
	}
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
