package dense

import (
	"context"

	"github.com/ballsample/ballsample/internal/parallel"
	"github.com/ballsample/ballsample/internal/progress"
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
	bands := ceilDiv(n, e.mr)
	t := triangle[T]{e, e.left.Take(e.mr * e.mr * bands * (bands + 1) / 2)}
	threads := e.threads(float64(n) * float64(n) * float64(b.Cols))
	if threads > 1 || b.Cols > e.nc {
		return solveThreaded(ctx, t, l, b, scale, threads)
	}
	for band := range bands {
		t.pack(l, band)
	}
	solveSlab(ctx, t, 0, b, scale)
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

func solveThreaded[T, S Float](ctx context.Context, t triangle[T], l Matrix[T], b Matrix[S], scale float64, threads int) error {
	if err := parallel.For(ctx, threads, ceilDiv(l.Rows, t.mr), func(_, band int) { t.pack(l, band) }); err != nil {
		return err
	}
	width := t.slabWidth(b.Rows, b.Cols, threads)
	return parallel.For(ctx, threads, ceilDiv(b.Cols, width), func(worker, task int) {
		slab := b.Block(0, task*width, b.Rows, width)
		solveSlab(ctx, t, worker, slab, scale)
		progress.Add(ctx, float64(b.Rows)*float64(b.Rows)*float64(slab.Cols))
	})
}

// slabWidth shares cols columns evenly among threads in slabs that fit the L2
// block. With many threads it narrows them, to keep their copies a small part of B.
func (e *Engine[T]) slabWidth(rows, cols, threads int) int {
	const smallCopies = 4 << 20 // elements
	widest := min(e.nc, max(cols/8, smallCopies/rows)/threads+1)
	return roundUp(ceilDiv(cols, roundUp(ceilDiv(cols, widest), threads)), e.nr)
}

// A triangle is L packed in bands of mr rows. Each band is a kernel's A operand
// that ends with the inverse of its diagonal block.
type triangle[T Float] struct {
	*Engine[T]
	data []T
}

// from returns the data from column j of a band onwards.
func (t triangle[T]) from(band, j int) []T {
	return t.data[(t.mr*band*(band+1)/2+j)*t.mr:]
}

func (t triangle[T]) pack(l Matrix[T], band int) {
	mr, first := t.mr, band*t.mr
	pack(panels[T]{t.from(band, 0), first + mr, mr}, 0, l.Block(first, 0, mr, first).T())
	diagonal, inverse := l.Block(first, first, mr, mr), t.from(band, first)
	for i := range diagonal.Rows {
		row := diagonal.Row(i)
		reciprocal := 1 / row[i]
		for j := range i {
			var sum T
			for p, x := range inverse[j*mr+j : j*mr+i] {
				sum += row[j+p] * x
			}
			inverse[j*mr+i] = -sum * reciprocal
		}
		inverse[i*mr+i] = reciprocal
	}
}

// solveSlab solves for at most nc columns. It gives up if ctx is done.
func solveSlab[T, S Float](ctx context.Context, t triangle[T], worker int, b Matrix[S], scale float64) {
	mr, nr := t.mr, t.nr
	x := takePanels(&t.private[worker], roundUp(b.Rows, mr), b.Cols, nr)
	pack(x, 0, b)
	strips, bands := ceilDiv(b.Cols, nr), x.height/mr
	for p := 0; p < x.height && ctx.Err() == nil; p += t.kc {
		for band := p / mr; band < bands; band++ {
			i := band * mr
			k := min(i-p, t.kc)
			a, next := &t.from(band, p)[0], t.from(min(band+1, bands-1), p)
			for j := range strips {
				c, hint := &x.from(i, j)[0], ahead(next, j, k)
				if k > 0 {
					t.tile(k, a, &x.from(p, j)[0], c, nr, hint, -1, true)
				}
				if k < t.kc { // the band's diagonal lies in this block: finish its rows
					t.tile(mr, &t.from(band, i)[0], c, c, nr, hint, 1, false)
				}
			}
		}
	}
	unpack(b, x, scale)
}
