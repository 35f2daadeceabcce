package dense

import (
	"context"
	"slices"

	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// Convolve multiplies two polynomials whose coefficients are matrices, up to the length of c:
//
//	c[l] += sign·(a[0]·b[l] + … + a[l]·b[0]),
//
// where sign is ±1 and c is row-major. Neither a nor b may be longer than c. At length 1 it is the general matrix
// product. If lower is set, it leaves arbitrary values above the diagonal. It never uses Winograd's form, so that
// sums of integers are exact.
func Convolve[T Float](ctx context.Context, e *Engine[T], c, a, b []Matrix[T], sign T, lower bool) error {
	rows, inner, cols := a[0].Rows, a[0].Cols, b[0].Cols
	v := convolution[T]{Engine: e, c: c, sign: sign, lower: lower}
	depth, width := e.kc, e.nc
	if len(c) > 1 { // a call of the kernel then runs through several coefficients, half of them on average
		depth, width = max(8, 2*e.kc/len(c)), roundUp(e.nc/2, e.nr)
	}
	depth = ceilDiv(inner, ceilDiv(inner, depth))
	for p := 0; p < inner; p += depth {
		v.depth = min(depth, inner-p)
		v.left = takePanels(&e.left, len(a)*v.depth, rows, e.mr)
		v.right = takePanels(&e.right, len(b)*v.depth, cols, e.nr)
		for i := range a {
			packAt(v.left, i*v.depth, a[i].Block(0, p, rows, v.depth).T())
		}
		for i := range b { // backwards, so that each c[l] is one product
			packAt(v.right, (len(b)-1-i)*v.depth, b[i].Block(p, 0, v.depth, cols))
		}
		v.leftSpans, v.rightSpans = v.left.appendSpans(v.leftSpans[:0]), v.right.appendSpans(v.rightSpans[:0])
		threads := e.threads(float64(rows) * float64(cols) * float64(v.depth*len(a)*len(b)))
		height := roundUp(ceilDiv(rows, threads), e.mr)
		err := parallel.For(ctx, threads, ceilDiv(cols, width)*threads, func(worker, task int) {
			i, j := task%threads*height, task/threads*width
			v.update(worker, i, min(i+height, rows), j, min(j+width, cols))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// packAt stores src in all the strips, from some row on.
func packAt[T Float](dst panels[T], row int, src Matrix[T]) {
	for j := range ceilDiv(src.Cols, dst.width) {
		to, cols := dst.from(row, j), min(dst.width, src.Cols-j*dst.width)
		if cols < dst.width {
			clear(to[:src.Rows*dst.width])
		}
		transfer(to, dst.width, 1, src.Data[j*dst.width*src.ColStride:], src.RowStride, src.ColStride, src.Rows, cols, 1)
	}
}

// A convolution is the update of c by one block of the inner index, packed.
type convolution[T Float] struct {
	*Engine[T]
	c           []Matrix[T]
	left, right panels[T]
	depth       int
	sign        T
	lower       bool
	// The tiles skip what lies outside the spans. That saves much of the work on a triangular matrix, and on the
	// slices of entries that are graded in size, as those of a Chebyshev series are.
	leftSpans, rightSpans []span
}

// A span is the rows of a strip outside which it holds only zeros.
type span struct{ first, end int }

func (p *panels[T]) appendSpans(spans []span) []span {
	for strip := range slices.Chunk(p.data, p.height*p.width) {
		first, end := Nonzero(strip)
		spans = append(spans, span{first / p.width, ceilDiv(end, p.width)})
	}
	return spans
}

// Nonzero returns the shortest range outside which all values are 0. If they all are, it is empty.
func Nonzero[T Float](values []T) (first, end int) {
	end = len(values)
	for end > 0 && values[end-1] == 0 {
		end--
	}
	for first < end && values[first] == 0 {
		first++
	}
	return first, end
}

// update computes the tiles of rows i0 … i1−1 and columns j0 … j1−1.
func (v *convolution[T]) update(worker, i0, i1, j0, j1 int) {
	mr, nr := v.mr, v.nr
	edge := v.private[worker].Take(mr * nr)
	for i := i0; i < i1; i += mr {
		band := v.left.from(0, i/mr)
		next := band[v.left.height*mr-1:]
		for j := j0; j < j1 && (!v.lower || j < i+mr); j += nr {
			hint := ahead(next, (j-j0)/nr, v.left.height)
			left, right := v.leftSpans[i/mr], v.rightSpans[j/nr]
			for l := range v.c {
				offset := v.right.height - (l+1)*v.depth // from a row of the left strip to its partner
				first, end := max(left.first, right.first-offset), min(left.end, right.end-offset)
				if first >= end {
					continue
				}
				c, k := &v.c[l], end-first
				a, b := &band[first*mr], &v.right.from(first+offset, j/nr)[0]
				if i+mr <= c.Rows && j+nr <= c.Cols {
					v.tile(k, a, b, &c.Data[i*c.RowStride+j], c.RowStride, hint, v.sign, true)
					continue
				}
				v.tile(k, a, b, &edge[0], nr, hint, v.sign, false)
				addEdge(c.Block(i, j, mr, nr), edge, nr)
			}
		}
	}
}

// addEdge adds a whole tile, whose rows are so long, to the part of it that lies within a matrix.
func addEdge[T Float](part Matrix[T], tile []T, nr int) {
	for r := range part.Rows {
		row := part.Row(r)
		for s, x := range tile[r*nr:][:len(row)] {
			row[s] += x
		}
	}
}
