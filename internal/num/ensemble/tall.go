package ensemble

import (
	"cmp"
	"context"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/rng"
)

// slabCols returns about how many columns the slabs of a tall draw have: enough to keep the workers
// busy between their meetings, and to give each a share that repays reading the factor.
func slabCols(n, workers int) int {
	const leastLen, leastCols, colsPerWorker, mostLen = 5 << 20, 2048, 256, 12 << 20
	return min(max(leastLen/n, leastCols, colsPerWorker*workers), mostLen/n)
}

// streams reports whether a draw can be made in two passes over its normals, which are
// made again from their tiles. Then it is never held whole. Only a tall draw's slabs
// come in stored order.
func (s *Spec) streams(kind Kind) bool {
	n, m := s.wide()
	return s.Rows > s.Cols && !s.Complex && (kind == Uniform || kind == Frame && wellConditioned(n, m))
}

// streamTall passes the draw that Fill would store to emit, slab by slab.
func streamTall[T, S dense.Float](
	ctx context.Context, w *space[T], s *Spec, kind Kind, scratch *dense.Buffer[S], draw uint64, emit func([]S) error,
) error {
	n, m := s.wide()
	src := source{s.Key, draw, rng.Entries}
	if kind == Frame {
		src.purpose = rng.Frame
	}
	// Slabs end where the blocks of one whole Gram product would, so the sums are the same.
	depth := w.engine.Depth()
	width := max(1, slabCols(n, w.workers)/depth) * depth
	room := n * (width + 2*tileCols)
	halves := scratch.Take(2 * room)
	slab := func(first int) (dense.Matrix[S], error) {
		start := first / tileCols * tileCols
		tiles := dense.RowMajor(min(m, (first+width+tileCols-1)/tileCols*tileCols)-start, n,
			halves[first/width%2*room:]).T()
		return tiles.Block(0, first-start, n, width), fillNormalFrom(ctx, w.workers, tiles, src, start)
	}

	defer w.engine.Balance(0)
	w.engine.Balance(s.balance(kind, false))
	w.engine.Reserve(n)
	gram := w.gram.ZeroMatrix(n, n)
	for first := 0; first < m; first += width {
		g, err := slab(first)
		if err := cmp.Or(err, dense.Gram(ctx, w.engine, gram, g, 1)); err != nil {
			return err
		}
	}
	if kind == Uniform {
		if err := addWishart(ctx, w, s, gram, draw); err != nil {
			return err
		}
	}
	if err := factor(ctx, w, gram); err != nil {
		return err
	}
	w.engine.Balance(s.balance(kind, true))
	l, err := dense.PackTriangle(ctx, w.engine, gram)
	var finished []S
	for first := 0; first < m && err == nil; first += width {
		var g dense.Matrix[S]
		if g, err = slab(first); err == nil {
			err = dense.SolveBeside(ctx, l, g, s.Radius, func() error { return emit(finished) })
		}
		finished = g.Data[:n*g.Cols]
	}
	if err != nil {
		return err
	}
	return emit(finished)
}
