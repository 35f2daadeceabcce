package perturb

import (
	"cmp"
	"fmt"
	"io"
	"iter"
	"math"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/perturb/noise"
)

// A part is the rows or columns of a tensor's matrix that get a draw of their own. Unless the matrix
// is split, its one part is the whole of it. The matrices of a stack all have the same parts.
type part struct {
	tensor       *tensor
	number       int
	row, col     int // of its first entry
	rows, cols   int
	radius       float64 // which may still be relative
	cost         method.Cost
	scratchBytes float64 // the memory of its draw if that is made in pieces; 0 if it cannot be
	shared       string  // the name of the draw that it shares, if any
}

// settle fixes the part's radius and finds the cost of its draw.
func (p *part) settle(c *Config) error {
	p.radius = p.tensor.asked
	if c.RMS {
		p.radius *= math.Sqrt(float64(p.rows) / float64(p.cols))
	}
	if c.PerEntry {
		p.radius *= math.Sqrt(float64(p.rows + p.cols + 1))
	}
	if out := p.tensor.out; p.radius > out.Max() && !c.Relative {
		return p.tensor.adviseWidening(fault.Invalidf("radius %v overflows %s", p.radius, out), p.radius)
	}
	if err := cmp.Or(limits.Size(p.rows, p.cols), limits.Name(p.tensor.DrawName)); err != nil {
		return err
	}
	if c.Reuse > 0 {
		p.shared = noise.SharedName(p.rows, p.cols)
		p.tensor.Shared = p.tensor.Shared || p.shared != ""
	}
	if p.tensor.noiseSize() == 8 {
		return setCost[float64](c, p)
	}
	return setCost[float32](c, p)
}

// noiseRMS returns the root mean square of the entries of a draw from the unit ball, on average.
func (p *part) noiseRMS(m ball.Method) float64 {
	if m == ball.Approx {
		return 1 / math.Sqrt(float64(max(p.rows, p.cols)))
	}
	return 1 / math.Sqrt(float64(p.rows+p.cols+1))
}

func (p *part) len() int { return p.rows * p.cols }

// drawName returns the name under which package ball draws the block.
func (b block) drawName() string {
	t := b.tensor
	name := t.DrawName
	if t.View == ViewStack && len(t.Shape) > 2 {
		name += fmt.Sprintf("[%d]", b.index)
	}
	if len(t.parts) > 1 {
		name += fmt.Sprintf("[%d]", b.number)
	}
	return name
}

// A block is the stored values of one part of one matrix, row by row, or a run of them.
type block struct {
	*part
	index   int // of the matrix in its stack
	src     io.ReaderAt
	start   int64 // in bytes
	entries int
}

// rho returns the block's radius, times its norm if the tensor's sizes are set.
func (b block) rho() float64 {
	if t := b.tensor; t.sizes != nil {
		return b.radius * t.sizes[b.index*len(t.parts)+b.number].Norm
	}
	return b.radius
}

func (b block) slice(first, entries int) block {
	b.start += int64(first) * int64(b.tensor.scalar().Size())
	b.entries = entries
	return b
}

// blocks returns all that get a draw, matrix by matrix. The tensor's values are in src.
func (t *tensor) blocks(src io.ReaderAt) iter.Seq[block] {
	size, width := int64(t.scalar().Size()), t.Matrix[1]
	return func(yield func(block) bool) {
		for k := range t.count * len(t.parts) {
			i, p := k/len(t.parts), t.parts[k%len(t.parts)]
			b := block{p, i, src, size * int64((i*t.Matrix[0]+p.row)*width+p.col), p.len()}
			if p.cols < width {
				b.src, b.start = &columnReader{src, b.start, size * int64(p.cols), size * int64(width)}, 0
			}
			if !yield(b) {
				return
			}
		}
	}
}

// A columnReader reads some adjacent columns of a stored matrix, as if they were stored alone.
type columnReader struct {
	src                     io.ReaderAt
	start, rowBytes, stride int64
}

func (r *columnReader) ReadAt(dst []byte, at int64) (int, error) {
	done := 0
	for done < len(dst) {
		row, within := at/r.rowBytes, at%r.rowBytes
		length := min(int64(len(dst)-done), r.rowBytes-within)
		n, err := r.src.ReadAt(dst[done:][:length], r.start+row*r.stride+within)
		done += n
		if err != nil {
			return done, err
		}
		at += length
	}
	return done, nil
}
