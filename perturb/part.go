package perturb

import (
	"cmp"
	"fmt"
	"io"
	"math"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/perturb/noise"
)

// A part is a block of a tensor's matrix that gets a draw of its own. Unless the matrix is
// split, its one part is the whole of it. The matrices of a stack all have the same parts.
type part struct {
	tensor     *tensor
	number     int
	row, col   int // of its first entry
	rows, cols int
	radius     float64 // which may still be relative
	cost       drawCost
	shared     string // the name of the draw that it shares, if any
}

// cut sets t.parts, from the matrix and the split that the report gives.
func (t *tensor) cut(c *Config, radius float64) error {
	sizes := t.SplitSizes
	if sizes == nil {
		sizes = t.Matrix[:1]
	}
	first := 0
	for number, size := range sizes {
		p := &part{tensor: t, number: number, rows: t.Matrix[0], cols: t.Matrix[1], radius: radius}
		if t.SplitAxis == axisCols {
			p.col, p.cols = first, size
		} else {
			p.row, p.rows = first, size
		}
		if err := p.settle(c); err != nil {
			return err
		}
		t.parts = append(t.parts, p)
		first += size
	}
	return nil
}

// settle fixes the part's radius and finds the cost of its draw.
func (p *part) settle(c *Config) (err error) {
	if c.RMS {
		p.radius *= math.Sqrt(float64(p.rows) / float64(p.cols))
	}
	if c.PerEntry {
		p.radius *= math.Sqrt(float64(p.rows + p.cols + 1))
	}
	if out := p.tensor.out; p.radius > out.Max() && !c.Relative {
		return fault.Invalidf("radius %v overflows %s", p.radius, out)
	}
	if err := cmp.Or(limits.Size(p.rows, p.cols), limits.Name(p.tensor.DrawName)); err != nil {
		return err
	}
	if p.tensor.noiseSize() == 8 {
		p.cost, err = costOf[float64](c, p)
	} else {
		p.cost, err = costOf[float32](c, p)
	}
	if c.Reuse > 0 {
		p.shared = noise.SharedName(p.rows, p.cols)
		p.tensor.Shared = p.tensor.Shared || p.shared != ""
	}
	return err
}

// noiseRMS returns the root mean square of the entries of a draw from the unit ball, on average.
func (p *part) noiseRMS(method ball.Method) float64 {
	if method == ball.Approx {
		return 1 / math.Sqrt(float64(max(p.rows, p.cols)))
	}
	return 1 / math.Sqrt(float64(p.rows+p.cols+1))
}

func (p *part) len() int { return p.rows * p.cols }

// drawName returns the name under which package ball draws this part of matrix i of the stack.
func (p *part) drawName(i int) string {
	t := p.tensor
	name := t.DrawName
	if t.View == ViewStack && len(t.Shape) > 2 {
		name += fmt.Sprintf("[%d]", i)
	}
	if len(t.parts) > 1 {
		name += fmt.Sprintf("[%d]", p.number)
	}
	return name
}

// A span is a run of stored values, such as all those of one part.
type span struct {
	*part
	src     io.ReaderAt
	start   int64 // in bytes
	entries int
}

func (s span) slice(first, entries int) span {
	return span{s.part, s.src, s.start + int64(first)*int64(s.tensor.scalar().Size()), entries}
}

// span returns the values of this part of matrix i, row by row, for a tensor that is stored at offset.
func (p *part) span(src io.ReaderAt, offset int64, i int) span {
	t := p.tensor
	size, width := int64(t.scalar().Size()), t.Matrix[1]
	start := offset + size*int64((i*t.Matrix[0]+p.row)*width+p.col)
	if p.cols == width {
		return span{p, src, start, p.len()}
	}
	columns := &columnReader{src: src, start: start, rowBytes: size * int64(p.cols), stride: size * int64(width)}
	return span{p, columns, 0, p.len()}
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

// A columnWriter is the reverse of a columnReader, for a matrix in memory.
type columnWriter struct {
	matrix           []byte // from the first of the columns on
	rowBytes, stride int
	written          int
}

// writerInto returns a writer that puts the part's output at its place in a whole matrix.
func (p *part) writerInto(matrix []byte) io.Writer {
	size := p.tensor.out.Size()
	return &columnWriter{matrix: matrix[size*p.col:], rowBytes: size * p.cols, stride: size * p.tensor.Matrix[1]}
}

func (w *columnWriter) Write(src []byte) (int, error) {
	for rest := src; len(rest) > 0; {
		row, within := w.written/w.rowBytes, w.written%w.rowBytes
		n := copy(w.matrix[row*w.stride:][within:w.rowBytes], rest)
		w.written += n
		rest = rest[n:]
	}
	return len(src), nil
}
