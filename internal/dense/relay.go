package dense

import (
	"context"

	"github.com/ballsample/ballsample/internal/job/parallel"
	"github.com/ballsample/ballsample/internal/job/progress"
)

// A relay is a way to thread the Gram product of a matrix with few rows and many columns. Each
// thread takes a whole block of columns, so its packed operands stay in its own cache, and it need
// not meet the others after every block. It adds to each patch of C only when the thread with the
// block before has left that patch, so the sums are those of one thread, bit for bit.

// relays reports whether that is the faster way. Each thread needs memory for its operands.
func (e *Engine[T]) relays(rows, cols int) bool {
	const leastRows, mostRows, mostThreads, blocksPerThread = 256, 1536, 4, 3
	fits := rows >= leastRows && rows <= mostRows && e.workers <= mostThreads
	return fits && e.workers > 1 && cols >= blocksPerThread*e.workers*e.kc
}

// A patch is rows i0 … i1−1 and columns j0 … j1−1 of C.
type patch struct{ i0, i1, j0, j1 int }

func (e *Engine[T]) patches(n int) (patches []patch) {
	height := 16 * e.mr
	for j := 0; j < n; j += e.nc {
		for i := j / height * height; i < n; i += height {
			patches = append(patches, patch{i, min(i+height, n), j, min(j+e.nc, n)})
		}
	}
	return patches
}

func gramInRelay[T, S Float](ctx context.Context, e *Engine[T], c Matrix[T], a Matrix[S], sign T) error {
	n, patches := a.Rows, e.patches(a.Rows)
	if e.relayOperands == nil {
		e.relayOperands = make([]operands[T], e.workers)
	}
	left := make([]chan struct{}, ceilDiv(a.Cols, e.kc)) // gets a token for each patch that its block has left
	for block := range left {
		left[block] = make(chan struct{}, len(patches))
	}
	return parallel.For(ctx, e.workers, len(left), func(worker, block int) {
		columns := a.Block(0, block*e.kc, n, e.kc)
		g := newGramBlock(e, &e.relayOperands[worker], c, columns.Cols, sign)
		packRowsOfGram(&g, columns, 0, n)
		for _, p := range patches {
			if block > 0 {
				<-left[block-1]
			}
			g.update(worker, p.i0, p.i1, p.j0, p.j1)
			left[block] <- struct{}{}
		}
		progress.Add(ctx, float64(n)*float64(n)*float64(columns.Cols))
	})
}
