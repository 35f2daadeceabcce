package dense

import (
	"context"

	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// A Triangle is L packed in bands of mr rows. Each band is a kernel's A operand
// that ends with the inverse of its diagonal block.
type Triangle[T Float] struct {
	*Engine[T]
	data []T
	// For Winograd's kernel, the entries left of the diagonal blocks are divided by the engine's
	// balance, and sums holds ξ for each row in each block of kc columns. Otherwise it is empty.
	sums Matrix[T]
}

func (e *Engine[T]) takeTriangle(n int) Triangle[T] {
	bands := ceilDiv(n, e.mr)
	t := Triangle[T]{Engine: e, data: e.left.Take(e.mr * e.mr * bands * (bands + 1) / 2)}
	if e.usesWinograd() {
		blocks := ceilDiv(n, e.kc)
		t.sums = RowMajor(blocks, bands*e.mr, e.xi.Take(blocks*bands*e.mr))
	}
	return t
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
	if t.sums.Rows > 0 {
		t.prepareWinograd(band)
	}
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

func (t Triangle[T]) prepareWinograd(band int) {
	first := band * t.mr
	entries := t.from(band, 0)[:first*t.mr]
	if shrink := 1 / t.balance; shrink != 1 {
		for i := range entries {
			entries[i] *= shrink
		}
	}
	for p := 0; p < first; p += t.kc {
		xi := t.sums.Row(p / t.kc)[first:][:t.mr]
		clear(xi)
		addPairSums(entries[p*t.mr:min(first, p+t.kc)*t.mr], xi)
	}
}
