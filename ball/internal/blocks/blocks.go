// Package blocks draws block-diagonal matrices whose blocks are independent, each
// uniform on its own spectral-norm ball.
package blocks

import (
	"context"
	"fmt"

	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/ensemble"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/limits"
	"github.com/ballsample/ballsample/internal/job/progress"
	"github.com/ballsample/ballsample/internal/method"
)

// A Structure is what a block's entries have in common.
type Structure int

// The structures.
const (
	Full        Structure = iota
	Scalar                // a multiple of the identity
	SelfAdjoint           // symmetric, or Hermitian
)

// A Block has been checked.
type Block struct {
	Structure
	Complex    bool
	Rows, Cols int
	Radius     float64 // multiplies the whole matrix's
}

// A part draws one block, whose first entry is dst[0], into rows so many reals apart.
type part[S dense.Float] struct {
	method.Cost
	offset int
	fill   func(ctx context.Context, dst []S, draw uint64) error
}

// A layout is that of the whole matrix, in reals.
type layout struct{ rowStride, parts int }

// shared is the memory that the parts use in turn.
type shared[S dense.Float] struct {
	layout
	block       dense.Buffer[S]
	exact, gram dense.Buffer[float64]
	engine      *dense.Engine[float64]
}

// Open returns a lane for the blocks, which fill c.Rows × c.Cols. Real blocks stay real
// in a complex matrix.
func Open[S dense.Float](blocks []Block, c method.Config) (*method.Lane[S], error) {
	s := &shared[S]{layout: layout{c.Cols, 1}, engine: dense.NewEngine[float64](c.Workers)}
	if c.Complex {
		s.layout = layout{2 * c.Cols, 2}
	}
	c.Work = ensemble.NewWorkspace(c.Workers)
	lane := &method.Lane[S]{Cost: method.Cost{Nanos: float64(c.Rows) * float64(s.rowStride) / 2}}
	parts := make([]part[S], len(blocks))
	offset := 0
	for i, b := range blocks {
		own := c
		own.Rows = b.Rows
		own.Cols = b.Cols
		own.Complex = b.Complex
		own.Radius = c.Radius * b.Radius
		if i > 0 { // the first block has the plain draws; the others' names cannot be typed
			own.Name = fmt.Sprintf("%s\x00%d", c.Name, i)
		}
		err := limits.Radius(own.Radius, 8*dense.SizeOf[S]())
		if err == nil && b.Complex && !c.Complex {
			err = fault.Invalidf("it is complex, and the matrix is real")
		}
		if err == nil {
			parts[i], err = s.open(b.Structure, own)
		}
		if err != nil {
			return nil, fmt.Errorf("block %d: %w", i+1, err)
		}
		parts[i].offset = offset
		offset = offset + b.Rows*s.rowStride + b.Cols*s.parts
		lane.Nanos, lane.Bytes = lane.Nanos+parts[i].Nanos, max(lane.Bytes, parts[i].Bytes)
	}
	lane.Fill = func(ctx context.Context, dst []S, draw uint64) error {
		clear(dst)
		for i := range parts {
			err := parts[i].fill(progress.Scale(ctx, parts[i].Nanos/lane.Nanos), dst[parts[i].offset:],
				draw)
			if err != nil {
				return err
			}
		}
		return nil
	}
	return lane, nil
}

func (s *shared[S]) open(structure Structure, c method.Config) (part[S], error) {
	direct, _ := method.Find(method.Sample, "") // the default always exists
	own, order := 1, c.Rows                     // reals in the block's entries
	if c.Complex {
		own = 2
	}
	if structure == SelfAdjoint {
		return s.openSelfAdjoint(direct, c, own)
	}
	if structure == Scalar {
		c.Rows, c.Cols = 1, 1
	}
	lane, err := method.OpenMatrices[S](direct, c)
	if err != nil {
		return part[S]{}, err
	}
	length := own * c.Rows * c.Cols
	lane.Bytes += float64(length) * float64(dense.SizeOf[S]())
	return part[S]{Cost: lane.Cost, fill: func(ctx context.Context, dst []S, draw uint64) error {
		block := s.block.Take(length)
		err := lane.Fill(ctx, block, draw)
		for i := range order {
			row, start := block, i*(s.rowStride+s.parts) // a scalar's, on the diagonal
			if structure == Full {
				row, start = block[i*own*c.Cols:][:own*c.Cols], i*s.rowStride
			}
			for j, x := range row {
				dst[start+j<<(s.parts-own)] = x
			}
		}
		return err
	}}, nil
}

// openSelfAdjoint draws 2·Δ·Δᴴ − I, for Δ uniform on the real n×(n+1) ball or the complex n×n one.
func (s *shared[S]) openSelfAdjoint(direct *method.Method, c method.Config, own int) (part[S], error) {
	n, radius := c.Rows, c.Radius
	c.Cols, c.Radius = n+2-own, 1
	lane, err := method.OpenMatrices[float64](direct, c)
	if err != nil {
		return part[S]{}, err
	}
	cost := method.Cost{Nanos: 1.5 * lane.Nanos, Bytes: lane.Bytes + 8*float64(own*n)*float64(c.Cols+own*n)}
	return part[S]{Cost: cost, fill: func(ctx context.Context, dst []S, draw uint64) error {
		delta := dense.RowMajor(n, own*c.Cols, s.exact.Take(own*n*c.Cols))
		if err := lane.Fill(ctx, delta.Data, draw); err != nil {
			return err
		}
		if c.Complex { // its transpose is as uniform, and has the parts in rows of their own
			delta = delta.T()
		}
		gram := s.gram.ZeroMatrix(own*n, own*n)
		if err := dense.Gram(progress.Scale(ctx, 0), s.engine, gram, delta, 1); err != nil {
			return err
		}
		if c.Complex {
			ensemble.FoldHermitian(gram)
		}
		for i := range n {
			dst[i*(s.rowStride+s.parts)] = S(radius * (2*gram.At(own*i, own*i) - 1))
			for j := range i {
				below := dst[i*s.rowStride+j*s.parts:]
				above := dst[j*s.rowStride+i*s.parts:]
				below[0] = S(radius * (2 * gram.At(own*i, own*j)))
				above[0] = below[0]
				if c.Complex {
					below[1] = S(radius * (2 * gram.At(2*i+1, 2*j)))
					above[1] = -below[1]
				}
			}
		}
		return nil
	}}, nil
}
