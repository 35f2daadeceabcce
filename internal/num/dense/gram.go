package dense

import (
	"context"

	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// Gram adds sign·A·Aᵀ to the lower triangle of the row-major matrix c, where sign
// is ±1. It leaves arbitrary values above the diagonal.
func Gram[T, S Float](ctx context.Context, e *Engine[T], c Matrix[T], a Matrix[S], sign T) error {
	n := a.Rows
	for p := 0; p < a.Cols; p += e.kc {
		block := a.Block(0, p, n, e.kc)
		if n <= plainRows {
			gramPlain(c, block, sign)
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		g := gramBlock[T]{Engine: e, c: c, sign: sign}
		g.left = takePanels(&e.left, block.Cols, n, e.mr)
		g.right = takePanels(&e.right, block.Cols, n, e.nr)
		if e.usesWinograd() {
			g.sums = e.xi.Take(roundUp(n, e.nr))
		}
		if threads := e.threads(float64(n) * float64(n) * float64(block.Cols)); threads > 1 || n > e.nc {
			if err := gramThreaded(ctx, g, block, threads); err != nil {
				return err
			}
			continue
		}
		packRowsOfGram(&g, block, 0, n)
		g.update(0, 0, n, 0, n)
	}
	return nil
}

func gramPlain[T, S Float](c Matrix[T], a Matrix[S], sign T) {
	for i := range a.Rows {
		row := c.Row(i)[:i+1]
		for j := range row {
			var sum T
			x, y := i*a.RowStride, j*a.RowStride
			for range a.Cols {
				sum += T(a.Data[x]) * T(a.Data[y])
				x, y = x+a.ColStride, y+a.ColStride
			}
			row[j] += sign * sum
		}
	}
}

// A gramBlock is the update of c by one block of columns, packed as both operands.
type gramBlock[T Float] struct {
	*Engine[T]
	c           Matrix[T]
	left, right panels[T]
	sign        T
	sums        []T // Winograd's ξ for each row, which is also its η; nil for the plain kernel
}

// packRowsOfGram packs count rows of a, from a row that begins a strip of both operands.
func packRowsOfGram[T, S Float](g *gramBlock[T], a Matrix[S], first, count int) {
	// A strip at a time, so that its rows are still in the cache for the second operand.
	band := g.nr
	if g.nr%g.mr != 0 {
		band *= g.mr
	}
	for i := first; i < min(first+count, a.Rows); i += band {
		rows := a.Block(i, 0, band, a.Cols).T()
		pack(g.left, i/g.mr, rows)
		pack(g.right, i/g.nr, rows)
		if g.sums != nil {
			clear(g.sums[i:][:g.nr])
			g.winograd.pairSums(a.Cols, &g.right.from(0, i/g.nr)[0], &g.sums[i])
		}
	}
}

// multiply adds the tile at row i and column j to the one at c, or stores it there.
func (g *gramBlock[T]) multiply(i, j int, c *T, ldc int, hint *T, add bool) {
	k := g.left.height
	a := &g.left.from(0, i/g.mr)[0]
	b := &g.right.from(0, j/g.nr)[0]
	if g.sums == nil {
		g.tile(k, a, b, c, ldc, hint, g.sign, add)
	} else {
		g.winograd.tile(k, a, b, c, ldc, hint, g.sign, add, &g.sums[i], &g.sums[j])
	}
}

func gramThreaded[T, S Float](ctx context.Context, g gramBlock[T], a Matrix[S], threads int) error {
	n := a.Rows
	band := g.mr * g.nr // a whole number of strips of either width
	err := parallel.For(ctx, threads, ceilDiv(n, band), func(_, task int) { packRowsOfGram(&g, a, task*band, band) })
	if err != nil {
		return err
	}
	// Tasks run from the tall blocks at the left to the short ones at the right,
	// so that the threads finish together.
	width := min(g.nc, roundUp(ceilDiv(n, 2*threads), g.nr))
	height := roundUp(ceilDiv(n, threads), g.mr)
	err = parallel.For(ctx, threads, ceilDiv(n, width)*threads, func(worker, task int) {
		i, j := task%threads*height, task/threads*width
		g.update(worker, i, min(i+height, n), j, min(j+width, n))
	})
	progress.Add(ctx, float64(n)*float64(n)*float64(a.Cols))
	return err
}

// update computes the tiles of rows i0 … i1−1 and columns j0 … j1−1 that touch
// the lower triangle.
func (g *gramBlock[T]) update(worker, i0, i1, j0, j1 int) {
	mr, nr, k, c := g.mr, g.nr, g.left.height, g.c
	edge := g.private[worker].Take(mr * nr)
	for i := max(i0, j0/mr*mr); i < i1; i += mr {
		next := g.left.from(0, i/mr)[k*mr-1:]
		for j, call := j0, 0; j < min(j1, i+mr); j, call = j+nr, call+1 {
			hint := ahead(next, call, k)
			if i+mr <= c.Rows && j+nr <= c.Cols {
				g.multiply(i, j, &c.Data[i*c.RowStride+j], c.RowStride, hint, true)
				continue
			}
			g.multiply(i, j, &edge[0], nr, hint, false)
			addEdge(c.Block(i, j, mr, nr), edge, nr)
		}
	}
}
