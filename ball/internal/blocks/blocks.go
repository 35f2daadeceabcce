// Package blocks draws block-diagonal matrices whose blocks are independent, each
// uniform on its own spectral-norm ball.
package blocks

import (
	"context"
	"fmt"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/sets"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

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
func Open[S dense.Float](blocks []sets.Block, c method.Config) (*method.Lane[S], error) {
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
			own.Radius = ensemble.Inside[S](own.Radius)
			parts[i], err = s.open(b, own)
		}
		if err != nil {
			return nil, fmt.Errorf("block %d: %w", i+1, err)
		}
		parts[i].offset = offset
		offset += b.Copies * s.diagonalStep(b)
		lane.Nanos, lane.Bytes = lane.Nanos+parts[i].Nanos, max(lane.Bytes, parts[i].Bytes)
	}
	lane.Fill = func(ctx context.Context, dst []S, draw uint64) error {
		clear(dst)
		for i := range parts {
			block := dst[parts[i].offset:]
			if err := parts[i].fill(progress.Scale(ctx, parts[i].Nanos/lane.Nanos), block, draw); err != nil {
				return err
			}
			s.repeat(block, blocks[i])
		}
		return nil
	}
	return lane, nil
}

// diagonalStep is the distance from the start of a block to that of its next copy.
func (l layout) diagonalStep(b sets.Block) int { return b.Rows*l.rowStride + b.Cols*l.parts }

// repeat fills in the later copies of the block that starts at dst[0].
func (s *shared[S]) repeat(dst []S, b sets.Block) {
	for k := 1; k < b.Copies; k++ {
		for i := range b.Rows {
			row := i * s.rowStride
			copy(dst[k*s.diagonalStep(b)+row:], dst[row:][:b.Cols*s.parts])
		}
	}
}

func (s *shared[S]) open(b sets.Block, c method.Config) (part[S], error) {
	direct, _ := method.Find(method.Sample, "") // the default always exists
	own := b.Parts()
	if b.Structure == sets.SelfAdjoint {
		return s.openSelfAdjoint(direct, c, own)
	}
	lane, err := method.OpenMatrices[S](direct, c)
	if err != nil {
		return part[S]{}, err
	}
	length := own * c.Rows * c.Cols
	spacing := s.parts / own // a real block's entries lie apart in a complex matrix
	lane.Bytes += float64(length) * float64(dense.SizeOf[S]())
	return part[S]{Cost: lane.Cost, fill: func(ctx context.Context, dst []S, draw uint64) error {
		block := s.block.Take(length)
		err := lane.Fill(ctx, block, draw)
		for i := range c.Rows {
			for j, x := range block[i*own*c.Cols:][:own*c.Cols] {
				dst[i*s.rowStride+j*spacing] = x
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
