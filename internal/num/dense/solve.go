package dense

import (
	"context"

	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// Solve sets B = scale·L⁻¹·B, where L is the lower triangle of the row-major l.
//
// L is packed once. Each worker then packs a slab of B's columns, substitutes
// within the packed form and unpacks it, with no need to wait for the others.
func Solve[T, S Float](ctx context.Context, e *Engine[T], l Matrix[T], b Matrix[S], scale float64) error {
	n := l.Rows
	if n <= plainRows && b.Cols <= e.nc {
		solvePlain(l, b, scale)
		return nil
	}
	t := e.takeTriangle(n)
	threads := e.threads(float64(n) * float64(n) * float64(b.Cols))
	if threads > 1 || b.Cols > e.nc {
		if err := t.packAll(ctx, l, threads); err != nil {
			return err
		}
		return solveSlabs(ctx, t, b, 0, scale, threads, func() error { return nil })
	}
	for band := range ceilDiv(n, e.mr) {
		t.pack(l, band)
	}
	solveSlab(ctx, t, 0, b, 0, scale)
	return ctx.Err()
}

func solvePlain[T, S Float](l Matrix[T], b Matrix[S], scale float64) {
	var x, inverse [plainRows]T
	for i := range l.Rows {
		inverse[i] = 1 / l.At(i, i)
	}
	for j := range b.Cols {
		at := j * b.ColStride
		for i := range l.Rows {
			sum := T(b.Data[at])
			for p, entry := range l.Data[i*l.RowStride:][:i] {
				sum -= entry * x[p]
			}
			x[i] = sum * inverse[i]
			b.Data[at] = S(scale * float64(x[i]))
			at += b.RowStride
		}
	}
}

// SolveInStages is Solve with scale 1, and gives the same bits. It finishes B in
// storage order, and passes each finished part to sink while the other threads go on.
// B must be contiguous, row-major, and of the engine's own type.
func SolveInStages[T, S Float](
	ctx context.Context, e *Engine[T], l Matrix[T], b Matrix[S], sink func([]S) error,
) error {
	t, err := PackTriangle(ctx, e, l)
	if err != nil {
		return err
	}
	var finished []S
	done := 0
	// Each stage leaves enough work to hide the writing of the one before, and the
	// last, which nothing hides, is short.
	for _, share := range []float64{0.7, 0.92, 1} {
		end := min(b.Rows, roundUp(int(share*float64(b.Rows)), e.mr))
		if end == done {
			continue
		}
		err := solveSlabs(ctx, t, b.Block(0, 0, end, b.Cols), done, 1, e.workers, func() error {
			return sink(finished)
		})
		if err != nil {
			return err
		}
		finished, done = b.Data[done*b.Cols:end*b.Cols], end
	}
	return sink(finished)
}

// PackTriangle readies L for [SolveBeside]. It lasts until the engine's next other operation.
func PackTriangle[T Float](ctx context.Context, e *Engine[T], l Matrix[T]) (Triangle[T], error) {
	t := e.takeTriangle(l.Rows)
	return t, t.packAll(ctx, l, e.workers)
}

// SolveBeside is Solve for one of many parts of B, and gives the same bits. One thread
// runs aside before it joins in.
func SolveBeside[T, S Float](ctx context.Context, l Triangle[T], b Matrix[S], scale float64, aside func() error) error {
	return solveSlabs(ctx, l, b, 0, scale, l.workers, aside)
}

// solveSlabs solves for the rows of b from first on, given those above. One thread
// runs aside before it joins in.
func solveSlabs[T, S Float](
	ctx context.Context, t Triangle[T], b Matrix[S], first int, scale float64, threads int, aside func() error,
) error {
	width := t.slabWidth(b.Rows, b.Cols, threads)
	return parallel.Try(ctx, threads, 1+ceilDiv(b.Cols, width), func(ctx context.Context, worker, task int) error {
		if task == 0 {
			return aside()
		}
		slab := b.Block(0, (task-1)*width, b.Rows, width)
		solveSlab(ctx, t, worker, slab, first, scale)
		progress.Add(ctx, float64(b.Rows-first)*float64(b.Rows+first)*float64(slab.Cols))
		return nil
	})
}

// slabWidth shares cols columns evenly among threads in slabs that fit the L2
// block. With many threads it narrows them, to keep their copies a small part of B.
func (e *Engine[T]) slabWidth(rows, cols, threads int) int {
	const smallCopies = 4 << 20 // elements
	widest := min(e.nc, max(cols/8, smallCopies/rows)/threads+1)
	return roundUp(ceilDiv(cols, roundUp(ceilDiv(cols, widest), threads)), e.nr)
}

// solveSlab solves for at most nc columns, from row first on. It gives up if ctx is done.
func solveSlab[T, S Float](ctx context.Context, t Triangle[T], worker int, b Matrix[S], first int, scale float64) {
	mr, nr := t.mr, t.nr
	height, strips := roundUp(b.Rows, mr), ceilDiv(b.Cols, nr)
	space := t.private[worker].Take((height + 1) * strips * nr)
	x, eta := panels[T]{space, height, nr}, space[height*strips*nr:]
	pack(x, 0, b)
	bands, paired := height/mr, t.sums.Rows > 0
	for p := 0; p < height && ctx.Err() == nil; p += t.kc {
		clear(eta)
		summed := 0 // rows of this block of x that eta covers
		for band := max(p, first) / mr; band < bands; band++ {
			i := band * mr
			k := min(i-p, t.kc)
			a, next := &t.from(band, p)[0], t.from(min(band+1, bands-1), p)
			for j := range strips {
				c, hint := &x.from(i, j)[0], ahead(next, j, k)
				if paired && k > summed {
					t.winograd.pairSums(k-summed, &x.from(p+summed, j)[0], &eta[j*nr])
				}
				if paired && k > 0 {
					xi := &t.sums.Row(p / t.kc)[i]
					t.winograd.tile(k, a, &x.from(p, j)[0], c, nr, hint, -t.balance, true, xi, &eta[j*nr])
				} else if k > 0 {
					t.tile(k, a, &x.from(p, j)[0], c, nr, hint, -1, true)
				}
				if k < t.kc { // the band's diagonal lies in this block: finish its rows
					t.tile(mr, &t.from(band, i)[0], c, c, nr, hint, 1, false)
				}
			}
			summed = k
		}
	}
	x.data = x.from(first, 0)
	unpack(b.Block(first, 0, b.Rows, b.Cols), x, scale)
}
