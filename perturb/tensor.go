package perturb

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ballsample/ballsample/internal/format/npy"
	"github.com/ballsample/ballsample/internal/num/scalar"
	"github.com/ballsample/ballsample/perturb/internal/naming"
	"github.com/ballsample/ballsample/perturb/noise"
)

// A tensor holds the report on a tensor, the place of its values, and the decisions on it.
type tensor struct {
	Tensor
	path         string
	offset, size int64      // in bytes
	layout       npy.Header // for its byte order and its index order
	prefix       string     // the folder of its component, and a slash
	frozen       bool
	role         naming.Role
	leader       *tensor // the tensor that it is tied to, whose draw it gets
	followers    []*tensor

	// It is seen as a stack of count matrices, each of the size in Matrix and made of parts.
	count int
	asked float64 // the radius as it was given
	parts []*part
	sizes []Size // of its blocks, if its radius is relative
	out   scalar.Type
	unfit bool // it would be perturbed, were it not quantised or complex
	// heldBytes is the size above which a tall matrix, or its draw, is not held whole.
	heldBytes int
}

// mostHeldBytes is the heldBytes of every tensor. Only tests lower it.
const mostHeldBytes = 600 << 20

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

func (t *tensor) perturbed() bool { return t.Skipped == "" }

func (t *tensor) widened() bool { return t.StoredType != "" }

// outSize returns its bytes in the output.
func (t *tensor) outSize() int64 {
	if t.widened() {
		return 2 * t.size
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
	t.View, t.count, t.heldBytes = view, 1, mostHeldBytes
	switch view {
	case ViewLast:
		t.Matrix = []int{product(t.Shape[:last]), t.Shape[last]}
	case ViewStack:
		t.count = product(t.Shape[:last-1])
		t.Matrix = []int{t.Shape[last-1], t.Shape[last]}
	default:
		t.Matrix = []int{t.Shape[0], product(t.Shape[1:])}
	}
}

// window returns how many positions a convolution's kernel covers, and 1 for any other tensor or view.
func (t *tensor) window() int {
	switch {
	case t.role.Kernel && t.View == ViewFirst && !t.role.InputsFirst:
		return t.Matrix[1] / t.Shape[1]
	case t.role.Kernel && t.View == ViewLast && t.role.InputsFirst:
		return t.Matrix[0] / t.Shape[len(t.Shape)-2]
	}
	return 1
}

// reportRadii reports the radius of each block. One that is relative stays so until the sizes are set.
func (t *tensor) reportRadii() {
	var radii []float64
	for b := range t.blocks(nil) {
		radii = append(radii, b.rho())
	}
	t.Radius = slices.Max(radii)
	if t.View == ViewStack || len(t.parts) > 1 {
		t.Radii = radii
	}
}

func (t *tensor) noiseSize() int { return noise.EntrySize(t.scalar()) }

// nanos estimates its time, or that of copying it.
func (t *tensor) nanos() float64 {
	if t.Skipped != "" {
		return 1 + float64(t.size)
	}
	nanos := 0.0
	for _, p := range t.parts {
		nanos += p.nanos()
	}
	return float64(t.count) * nanos
}

// bufferBytes returns the size of the buffer that its draws are made in.
func (t *tensor) bufferBytes() (bytes float64) {
	for _, p := range t.parts {
		bytes = max(bytes, p.bufferBytes())
	}
	return bytes
}

// bytes estimates the memory of perturbing t.
func (t *tensor) bytes(c *Config) float64 {
	work := 0.0
	for _, p := range t.parts {
		norm := 0.0
		if c.Relative {
			n := float64(min(p.rows, p.cols))
			norm = 8 * n * (n + 1024) // a Gram matrix, and its packed operands
		}
		work = max(work, p.cost.Bytes+norm)
	}
	bytes := t.bufferBytes() + work
	matrix := float64(t.Matrix[0] * t.Matrix[1] * t.noiseSize()) // as large as it can be in the output
	if t.SplitAxis == axisCols {
		bytes += matrix
	}
	if t.layout.Fortran {
		bytes += 4 * matrix * float64(t.count)
	}
	return bytes
}
