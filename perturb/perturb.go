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
	"bytes"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/scalar"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// Config describes a perturbation. Its JSON is what a checkpoint's metadata records.
//
// In a glob, * matches any run of characters, dots included, ? matches one, and
// [a-c] or [!a-c] one of a set. A glob must match the whole name.
type Config struct {
	Seed uint64 `json:"seed,string"`
	Draw uint64 `json:"draw,string"` // numbers the perturbations of a seed, such as training steps
	// Radius is ρ; 0 leaves a matrix as it is. With Relative, it is a multiple of
	// each matrix's own spectral norm. See also PerEntry.
	Radius   float64     `json:"radius"`
	Relative bool        `json:"relative"`
	Negate   bool        `json:"negate"` // subtract the draw, for two-point gradient estimates
	Method   ball.Method `json:"method"` // ball.Direct if empty, ball.Approx or ball.Gaussian
	// RadiusFor replaces Radius for some names. The last match counts.
	RadiusFor []Override `json:"radius_for,omitempty"`
	// Include, if not empty, keeps only the names that match; Exclude then drops some.
	// Exclude may also name files, by their paths within the model.
	// A name that Include gives exactly is perturbed even if it does not look like a linear map.
	Include []string `json:"include,omitempty"`
	Exclude []string `json:"exclude,omitempty"`
	// View says how some tensors' axes make matrices. The last match counts.
	View []ViewRule `json:"view,omitempty"`
	// Split makes several matrices of each fused one. The last match counts.
	Split []SplitRule `json:"split,omitempty"`
	// RMS multiplies each radius by √(rows/cols), so that it bounds the RMS-to-RMS operator norm.
	RMS bool `json:"rms,omitempty"`
	// PerEntry reads each radius R as the standard deviation of an entry of the noise, so that
	// ρ = R·√(rows+cols+1). With Relative, R is a multiple of the root mean square of the matrix's entries.
	PerEntry bool `json:"per_entry,omitempty"`
	// Reuse, if not 0, has the matrices of one size or its transpose share a draw for so many draw numbers, if
	// both their sides are at least 128. Each gets its own signed permutation of it, for each draw number.
	// That is far faster, and exactly uniform, but those matrices then have the same singular values.
	Reuse uint64 `json:"reuse,omitempty"`
	// DType says how a checkpoint stores its perturbed tensors. It is DTypeAuto if empty.
	DType   string `json:"dtype,omitempty"`
	Workers int    `json:"-"` // 0 means all cores; never changes a result
}

// The values of Config.DType. Except under DTypeKeep, it is an error if a matrix's expected
// rounding is over a tenth of its noise, in the Frobenius norm.
const (
	DTypeAuto = "auto" // keep the types if all are long enough, and otherwise act as DTypeF32
	DTypeF32  = "f32"  // store F16 and BF16 as F32
	DTypeKeep = "keep" // keep the types, and accept the rounding
)

// An Override sets the radius of the tensors whose names match a glob.
type Override struct {
	Glob   string  `json:"glob"`
	Radius float64 `json:"radius"`
}

// A View is a way to see a tensor of three or more axes as matrices.
type View string

// The views.
const (
	ViewFirst View = "first" // the first axis against the rest, as in PyTorch's kernels
	ViewLast  View = "last"  // the rest against the last, as in Keras and Flax
	// ViewStack takes the last two axes, with one draw for each leading index. Matrix i,
	// counted from 0 in stored order, is drawn under the name NAME[i].
	ViewStack View = "stack"
)

// A ViewRule sets the view of the tensors whose names match a glob.
type ViewRule struct {
	Glob string `json:"glob"`
	View View   `json:"view"`
}

// A Tensor reports what happened to one tensor.
type Tensor struct {
	Name  string `json:"name"`
	File  string `json:"file"`
	Shape []int  `json:"shape"`
	Type  string `json:"dtype"` // as safetensors names it
	// Skipped says why the tensor passed through unchanged, if it did.
	Skipped string  `json:"skipped,omitempty"`
	Radius  float64 `json:"radius"` // absolute; of several, the largest
	// RoundedAway is the share of entries that did not change.
	RoundedAway float64 `json:"rounded_away"`
	// RoundingError is the Frobenius norm of the rounding, relative to that of ρ·Δ.
	RoundingError float64 `json:"rounding_error"`
	// StoredNorm estimates the spectral norm of the change after rounding, in units of
	// the radius. It is 0 for ball.Gaussian.
	StoredNorm float64 `json:"stored_norm,omitempty"`
	StoredType string  `json:"stored_dtype,omitempty"` // if not Type
	// NoiseShare is the noise's expected Frobenius norm over that of the matrix; of several, the largest.
	// It is measured for relative radii only.
	NoiseShare float64 `json:"noise_share,omitempty"`
	// BoundFactor is set where the layer's output can move by more than the radius times the length of
	// its input, and says by how many times more: √(window size) for a convolution, and √parts for a split.
	BoundFactor float64 `json:"bound_factor,omitempty"`

	View        View   `json:"view,omitempty"`
	ViewGuessed bool   `json:"view_guessed,omitempty"`
	Matrix      []int  `json:"matrix,omitempty"`      // the rows and columns of a matrix, before any split
	SplitAxis   string `json:"split_axis,omitempty"`  // rows or cols
	SplitSizes  []int  `json:"split_sizes,omitempty"` // of the parts, along that axis
	// Radii has the radius of each matrix of a stack, or of each part of each split matrix.
	Radii []float64 `json:"radii,omitempty"`
	// DrawName is the ball.Config.Name of its draw: its own name or that of the tensor
	// it is tied to, after its component's folder if it has one.
	DrawName string `json:"draw_name,omitempty"`
	TiedTo   string `json:"tied_to,omitempty"`
	// Shared is set if its noise, or that of a part of it, is a signed permutation of a shared draw.
	Shared bool `json:"shared,omitempty"`
}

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
	if c.PerEntry && c.RMS {
		return nil, fault.Invalidf("%v and %v each scale the radius by a matrix's size: give one of them",
			fault.Setting("PerEntry"), fault.Setting("RMS"))
	}
	for _, v := range c.View {
		if !slices.Contains([]View{ViewFirst, ViewLast, ViewStack}, v.View) {
			return nil, fault.Invalidf("view %.60q: use first, last or stack", v.View)
		}
	}
	for _, rule := range c.Split {
		if _, _, err := parseSplit(rule.Split); err != nil {
			return nil, err
		}
	}
	switch c.DType {
	case DTypeAuto:
		c.DType = "" // a default is not recorded
	case "", DTypeF32, DTypeKeep:
	default:
		return nil, fault.Invalidf("dtype %.60q: use auto, f32 or keep", c.DType)
	}
	return newSelection(c)
}

// wantsNoise is false if every radius is 0, as at the start of a sweep.
func (c *Config) wantsNoise() bool {
	return c.Radius > 0 || slices.ContainsFunc(c.RadiusFor, func(o Override) bool { return o.Radius > 0 })
}

// Matrix perturbs w in place, as [Checkpoint] would an F64 tensor of that name. After
// an error w is unchanged.
func Matrix(ctx context.Context, w *mat.Dense, name string, c Config) (Tensor, error) {
	selected, err := c.prepare()
	if err != nil {
		return Tensor{}, err
	}
	rows, cols := w.Dims()
	t := &tensor{
		Tensor: Tensor{Name: name, Shape: []int{rows, cols}, Type: string(scalar.F64)},
		size:   8 * int64(rows*cols),
	}
	assignRoles([]*tensor{t})
	if err := selected.decide(t); err != nil || t.Skipped != "" {
		return t.Tensor, err
	}
	if err := limits.Memory(t.bytes(&c) + float64(t.size)); err != nil {
		return t.Tensor, err
	}
	stored := make([]byte, t.size)
	for i := range rows {
		scalar.F64.Encode(stored[8*i*cols:], w.RawRowView(i))
	}
	p, src := newPerturber(&c), bytes.NewReader(stored)
	if err := p.survey(ctx, t, src); err != nil {
		return t.Tensor, err
	}
	// The result overwrites the values that have been read.
	if err := p.apply(ctx, t, src, bytes.NewBuffer(stored[:0])); err != nil {
		return t.Tensor, err
	}
	for i := range rows {
		scalar.F64.Decode(w.RawRowView(i), stored[8*i*cols:])
	}
	return t.Tensor, nil
}
