// Package perturb adds to each weight matrix W its own uniform draw from a
// spectral-norm ball: W + ρ·Δ.
//
// The draw depends on the seed, the draw number, the tensor's name and its shape. It is
// the one that package ball gives for that Name. Order, sharding and the choice of
// other tensors change nothing.
//
// Errors for bad arguments, bad input or jobs over a limit match [io/fs.ErrInvalid].
package perturb

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/format/scalar"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/limits"
	"github.com/ballsample/ballsample/internal/job/parallel"
	"github.com/ballsample/ballsample/internal/method"
)

// Config describes a perturbation. Its JSON is what a checkpoint's metadata records.
//
// In a glob, * matches any run of characters, dots included, ? matches one, and
// [a-c] or [!a-c] one of a set. A glob must match the whole name.
type Config struct {
	Seed uint64 `json:"seed,string"`
	Draw uint64 `json:"draw,string"` // numbers the perturbations of a seed, such as training steps
	// Radius is ρ; 0 leaves a matrix as it is. With Relative, it is a multiple of
	// each matrix's own spectral norm.
	Radius   float64     `json:"radius"`
	Relative bool        `json:"relative"`
	Negate   bool        `json:"negate"` // subtract the draw, for two-point gradient estimates
	Method   ball.Method `json:"method"` // ball.Direct if empty, ball.Approx or ball.Gaussian
	// RadiusFor replaces Radius for some names. The last match counts.
	RadiusFor []Override `json:"radius_for,omitempty"`
	// Include, if not empty, keeps only the names that match; Exclude then drops some.
	Include []string `json:"include,omitempty"`
	Exclude []string `json:"exclude,omitempty"`
	Workers int      `json:"-"` // 0 means all cores; never changes a result
}

// An Override sets the radius of the tensors whose names match a glob.
type Override struct {
	Glob   string  `json:"glob"`
	Radius float64 `json:"radius"`
}

// A Tensor reports what happened to one tensor.
type Tensor struct {
	Name  string `json:"name"`
	File  string `json:"file"`
	Shape []int  `json:"shape"`
	Type  string `json:"dtype"` // as safetensors names it
	// Skipped says why the tensor passed through unchanged, if it did.
	Skipped string  `json:"skipped,omitempty"`
	Radius  float64 `json:"radius"` // absolute
	// RoundedAway is the share of entries that did not change.
	RoundedAway float64 `json:"rounded_away"`
	// RoundingError is the Frobenius norm of the rounding, relative to that of ρ·Δ.
	RoundingError float64 `json:"rounding_error"`
}

// Swamped reports whether rounding to the tensor's type undid most of the
// perturbation, or added an error over half its size.
func (t Tensor) Swamped() bool { return t.RoundedAway > 0.5 || t.RoundingError > 0.5 }

// prepare checks c and fills in its defaults.
func (c *Config) prepare() (*selection, error) {
	if err := limits.Workers(c.Workers); err != nil {
		return nil, err
	}
	m, err := method.Find(method.Perturb, string(c.Method))
	if err != nil {
		return nil, err
	}
	c.Method, c.Workers = ball.Method(m.Name), parallel.Workers(c.Workers)
	for _, o := range append([]Override{{Radius: c.Radius}}, c.RadiusFor...) {
		if !(o.Radius >= 0) || math.IsInf(o.Radius, 0) {
			return nil, fault.Invalidf("radius %v: it must be finite and not negative", o.Radius)
		}
	}
	return newSelection(c)
}

// Matrix perturbs w in place, as [Checkpoint] would an F64 tensor of that name. After
// an error w is unchanged.
func Matrix(ctx context.Context, w *mat.Dense, name string, c Config) (Tensor, error) {
	selected, err := c.prepare()
	if err != nil {
		return Tensor{}, err
	}
	rows, cols := w.Dims()
	t := &tensor{Tensor: Tensor{Name: name, Shape: []int{rows, cols}, Type: string(scalar.F64)}, size: 8 * int64(rows*cols)}
	if err := selected.decide(t); err != nil || t.Skipped != "" {
		return t.Tensor, err
	}
	if err := limits.Memory(t.bytes(&c) + float64(t.size)); err != nil {
		return t.Tensor, err
	}
	stored := &memoryFile{data: make([]byte, t.size)}
	for i := range rows {
		scalar.F64.Encode(stored.data[8*i*cols:], w.RawRowView(i))
	}
	if err := new(perturber).apply(ctx, &c, t, stored, stored); err != nil {
		return t.Tensor, err
	}
	for i := range rows {
		scalar.F64.Decode(w.RawRowView(i), stored.data[8*i*cols:])
	}
	return t.Tensor, nil
}

// A memoryFile can be overwritten from its start while later parts are being read.
type memoryFile struct {
	data    []byte
	written int
}

func (f *memoryFile) ReadAt(dst []byte, at int64) (int, error) { return copy(dst, f.data[at:]), nil }

func (f *memoryFile) Write(src []byte) (int, error) {
	f.written += copy(f.data[f.written:], src)
	return len(src), nil
}
