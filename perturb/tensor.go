package perturb

import (
	"cmp"
	"fmt"
	"io"

	"github.com/ballsample/ballsample/internal/format/npy"
	"github.com/ballsample/ballsample/internal/format/scalar"
	"github.com/ballsample/ballsample/internal/naming"
)

// A tensor is a report in the making, and where the values are stored.
type tensor struct {
	Tensor
	path         string
	offset, size int64      // in bytes
	layout       npy.Header // for its byte order and its index order
	prefix       string     // the folder of its component, and a slash
	frozen       bool
	role         naming.Role
	leader       *tensor // that it is tied to
	followers    []*tensor

	// It is seen as a stack of count matrices, each rows×cols.
	count, rows, cols int
	radius            float64 // which may still be relative
	out               scalar.Type
	draw              drawCost // of one matrix
	// heldBytes is the size above which a tall matrix, or its draw, is not held whole.
	heldBytes int
}

func describe(tensors []*tensor) []naming.Tensor {
	described := make([]naming.Tensor, len(tensors))
	for i, t := range tensors {
		described[i] = naming.Tensor{Name: t.Name, Type: t.Type, Shape: t.Shape}
	}
	return described
}

func assignRoles(tensors []*tensor) {
	for i, role := range naming.Roles(describe(tensors)) {
		tensors[i].role = role
	}
}

// blame names a tensor in an error.
func (t *tensor) blame(err error) error {
	if t.Name != "" {
		err = fmt.Errorf("tensor %.200q: %w", t.Name, err)
	}
	if t.path != "" {
		err = fmt.Errorf("%s: %w", t.path, err)
	}
	return err
}

func (t *tensor) scalar() scalar.Type { return scalar.Type(t.Type) }

func (t *tensor) widened() bool { return t.StoredType != "" }

// outSize returns its bytes in the output.
func (t *tensor) outSize() int64 {
	if t.widened() {
		return t.size / int64(t.scalar().Size()) * int64(t.out.Size())
	}
	return t.size
}

// label names a tensor for people; that of a .npy file has only the file's name.
func (t *tensor) label() string { return cmp.Or(t.prefix+t.Name, t.File) }

// setView decides how the axes make matrices.
func (t *tensor) setView(view View) {
	product := func(sizes []int) int {
		p := 1
		for _, size := range sizes {
			p *= size
		}
		return p
	}
	last := len(t.Shape) - 1
	switch t.count = 1; view {
	case ViewLast:
		t.rows, t.cols = product(t.Shape[:last]), t.Shape[last]
	case ViewStack:
		t.count, t.rows, t.cols = product(t.Shape[:last-1]), t.Shape[last-1], t.Shape[last]
	default:
		t.rows, t.cols = t.Shape[0], product(t.Shape[1:])
	}
	t.View, t.Matrix, t.heldBytes = view, []int{t.rows, t.cols}, 600<<20
}

// drawName returns the name under which package ball draws matrix i of the stack.
func (t *tensor) drawName(i int) string {
	if t.View == ViewStack && len(t.Shape) > 2 {
		return fmt.Sprintf("%s[%d]", t.DrawName, i)
	}
	return t.DrawName
}

// len returns the entries in one matrix.
func (t *tensor) len() int { return t.rows * t.cols }

// noiseSize returns the bytes in an entry of the draw. The short types get a float32
// draw, whose rounding is far below their own.
func (t *tensor) noiseSize() int { return max(4, t.scalar().Size()) }

// nanos estimates its time, or that of copying it.
func (t *tensor) nanos() float64 {
	if t.Skipped != "" {
		return 1 + float64(t.size)
	}
	return float64(t.count) * t.draw.Nanos
}

// bytes estimates the memory of perturbing t.
func (t *tensor) bytes(c *Config) float64 {
	bytes := t.bufferBytes() + t.draw.Bytes
	if n := float64(min(t.rows, t.cols)); c.Relative {
		bytes += 8 * n * (n + 1024) // a Gram matrix, and its packed operands
	}
	if t.layout.Fortran {
		bytes += 4 * float64(t.size)
	}
	return bytes
}

// A span is a run of a tensor's stored values, such as one matrix of its stack.
type span struct {
	*tensor
	src     io.ReaderAt
	start   int64 // in bytes
	entries int
}

// matrix returns matrix i of a tensor that is stored at offset.
func (t *tensor) matrix(src io.ReaderAt, offset int64, i int) span {
	return span{t, src, offset, 0}.part(i*t.len(), t.len())
}

func (s span) part(first, entries int) span {
	return span{s.tensor, s.src, s.start + int64(first)*int64(s.scalar().Size()), entries}
}
