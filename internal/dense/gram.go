package dense

import (
	"context"

	"github.com/ballsample/ballsample/internal/job/parallel"
	"github.com/ballsample/ballsample/internal/job/progress"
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
		g := gramBlock[T]{e, c, takePanels(&e.left, block.Cols, n, e.mr), takePanels(&e.right, block.Cols, n, e.nr), sign}
		if threads := e.threads(float64(n) * float64(n) * float64(block.Cols)); threads > 1 || n > e.nc {
			if err := gramThreaded(ctx, g, block, threads); err != nil {
				return err
			}
			continue
		}
		pack(g.left, 0, block.T())
		pack(g.right, 0, block.T())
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
}

func gramThreaded[T, S Float](ctx context.Context, g gramBlock[T], a Matrix[S], threads int) error {
	n := a.Rows
	band := g.mr * g.nr // a whole number of strips of either width
	err := parallel.For(ctx, threads, ceilDiv(n, band), func(_, task int) {
		rows := a.Block(task*band, 0, band, a.Cols).T()
		pack(g.left, task*g.nr, rows)
		pack(g.right, task*g.mr, rows)
	})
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
		a := g.left.from(0, i/mr)
		next := a[k*mr-1:]
		for j, call := j0, 0; j < min(j1, i+mr); j, call = j+nr, call+1 {
			b, hint := &g.right.from(0, j/nr)[0], ahead(next, call, k)
			if i+mr <= c.Rows && j+nr <= c.Cols {
				g.tile(k, &a[0], b, &c.Data[i*c.RowStride+j], c.RowStride, hint, g.sign, true)
				continue
			}
			g.tile(k, &a[0], b, &edge[0], nr, hint, g.sign, false)
			part := c.Block(i, j, mr, nr)
			for r := range part.Rows {
				row := part.Row(r)
				for s, x := range edge[r*nr:][:len(row)] {
					row[s] += x
				}
			}
		}
	}
}
