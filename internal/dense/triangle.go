package dense

import (
	"context"

	"github.com/ballsample/ballsample/internal/job/parallel"
)

// A Triangle is L packed in bands of mr rows. Each band is a kernel's A operand
// that ends with the inverse of its diagonal block.
type Triangle[T Float] struct {
	*Engine[T]
	data []T
}

func (e *Engine[T]) takeTriangle(n int) Triangle[T] {
	bands := ceilDiv(n, e.mr)
	return Triangle[T]{e, e.left.Take(e.mr * e.mr * bands * (bands + 1) / 2)}
}

// from returns the data from column j of a band onwards.
func (t Triangle[T]) from(band, j int) []T {
	return t.data[(t.mr*band*(band+1)/2+j)*t.mr:]
}

func (t Triangle[T]) packAll(ctx context.Context, l Matrix[T], threads int) error {
	return parallel.For(ctx, threads, ceilDiv(l.Rows, t.mr), func(_, band int) { t.pack(l, band) })
}

func (t Triangle[T]) pack(l Matrix[T], band int) {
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
