package dense

import (
	"context"

	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// Multiply sets B = scale·A·B for a square A, slab by slab as Solve does. Its order of
// rounding is permanent, since that decides the published method's draws.
func Multiply[T, S Float](ctx context.Context, e *Engine[T], a Matrix[T], b Matrix[S], scale float64) error {
	n := a.Rows
	threads := e.threads(2 * float64(n) * float64(n) * float64(b.Cols))
	left := takePanels(&e.left, n, n, e.mr)
	if threads > 1 || b.Cols > e.nc {
		return multiplyThreaded(ctx, e, left, a, b, scale, threads)
	}
	pack(left, 0, a.T())
	multiplySlab(ctx, e, 0, left, b, scale)
	return ctx.Err()
}

func multiplyThreaded[T, S Float](
	ctx context.Context, e *Engine[T], left panels[T], a Matrix[T], b Matrix[S], scale float64, threads int,
) error {
	n := a.Rows
	err := parallel.For(ctx, threads, ceilDiv(n, e.mr), func(_, band int) {
		pack(left, band, a.Block(band*e.mr, 0, e.mr, n).T())
	})
	if err != nil {
		return err
	}
	width := e.slabWidth(n, b.Cols, threads)
	return parallel.For(ctx, threads, ceilDiv(b.Cols, width), func(worker, task int) {
		slab := b.Block(0, task*width, n, width)
		multiplySlab(ctx, e, worker, left, slab, scale)
		progress.Add(ctx, 2*float64(n)*float64(n)*float64(slab.Cols))
	})
}

func multiplySlab[T, S Float](
	ctx context.Context, e *Engine[T], worker int, left panels[T], b Matrix[S], scale float64,
) {
	n := b.Rows
	height := roundUp(b.Rows, e.mr)
	strips := ceilDiv(b.Cols, e.nr)
	size := height * strips * e.nr
	space := e.private[worker].Take(2 * size)
	in := panels[T]{space, height, e.nr}
	out := panels[T]{space[size:], height, e.nr}
	pack(in, 0, b)
	bands := height / e.mr
	for p := 0; p < n && ctx.Err() == nil; p += e.kc {
		k := min(e.kc, n-p)
		for band := range bands {
			a, next := &left.from(p, band)[0], left.from(p, min(band+1, bands-1))
			for j := range strips {
				e.tile(k, a, &in.from(p, j)[0], &out.from(band*e.mr, j)[0], e.nr, ahead(next, j, k), 1, p > 0)
			}
		}
	}
	unpack(b, out, scale)
}
