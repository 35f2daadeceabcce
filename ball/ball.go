// Package ball draws matrices uniformly from the spectral-norm ball {σ_max ≤ radius}.
//
// Draws are numbered. Each depends only on the [Config] and its number, so any one can
// be made alone, on any machine, with any number of workers. A seed gives the same
// draws, to rounding, on every CPU and in every later release. A tall draw from the
// spectral ball is the transpose of the wide one with the same seed.
//
// [Config.Norm] selects the ball of another norm, and [NewBlocks] a block-diagonal structure.
//
// [Sampler.Sample] returns a gonum matrix. [Fill], [Stream] and [Write] work on plain numbers,
// whose type selects the precision and the field. [Sampler.Digits] gives the same draw to any
// number of digits, and [Factors] gives its U, σ and V.
//
// Errors for bad arguments, or jobs over a limit, match [io/fs.ErrInvalid].
package ball

import (
	"cmp"
	"context"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/sets"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// Config describes a sampler.
type Config struct {
	Rows, Cols int     // either may be the larger
	Radius     float64 // must be positive
	Method     Method  // Direct if empty
	Norm       Norm    // Spectral if empty
	Seed       uint64
	Name       string // optional: each name, such as a layer's, has its own independent draws
	Workers    int    // 0 means all cores; never changes a result
}

// A Sampler draws matrices. It is safe for concurrent use.
type Sampler struct {
	config Config
	// It draws blocks, or from the ball of another norm, or else by the method.
	blocks []sets.Block
	norm   *sets.Norm
	method *method.Method
	inputs Inputs
	lanes  [4]sync.Pool // idle ones, for each type of entry
}

// New returns a sampler.
func New(c Config) (*Sampler, error) { return new(Sampler).configure(c) }

func (s *Sampler) configure(c Config) (_ *Sampler, err error) {
	err = cmp.Or(limits.Size(c.Rows, c.Cols), limits.Radius(c.Radius, 64), limits.Workers(c.Workers),
		limits.Name(c.Name))
	if err != nil {
		return nil, err
	}
	values := method.Job{Use: method.Sample, Method: string(c.Method), Inputs: s.inputs}
	values.Rows, values.Cols = c.Rows, c.Cols
	if s.method, err = values.Choose(); err != nil {
		return nil, err
	}
	if s.norm, err = sets.ParseNorm(string(c.Norm)); err != nil {
		return nil, err
	}
	if (s.norm != nil || s.blocks != nil) && s.method.Name != string(Direct) {
		return nil, fault.Invalidf("the %s method draws only full matrices from the spectral ball: "+
			"blocks and other norms take the direct one", s.method.Name)
	}
	c.Workers = parallel.Workers(c.Workers)
	s.config = c
	if s.Complex() {
		err = openFirst[complex128](s)
	} else {
		err = openFirst[float64](s)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Dims returns the size of a draw.
func (s *Sampler) Dims() (rows, cols int) { return s.config.Rows, s.config.Cols }

// Sample returns a draw from the ball of real matrices.
func (s *Sampler) Sample(ctx context.Context, draw uint64) (*mat.Dense, error) {
	data, err := fillOne[float64](ctx, s, nil, draw)
	if err != nil {
		return nil, err
	}
	return mat.NewDense(s.config.Rows, s.config.Cols, data), nil
}

// SampleComplex returns a draw from the ball of complex matrices.
func (s *Sampler) SampleComplex(ctx context.Context, draw uint64) (*mat.CDense, error) {
	data, err := fillOne[complex128](ctx, s, nil, draw)
	if err != nil {
		return nil, err
	}
	return mat.NewCDense(s.config.Rows, s.config.Cols, data), nil
}

// Fill stores a draw in dst, row by row. A complex dst gets a draw from the complex
// ball. The entries carry the rounding errors of float64 arithmetic, and with [Fredholm] that method's
// tolerance too. In single precision it is the double-precision draw, to rounding.
//
// Repeated small draws by Direct or Approx allocate nothing.
func Fill[E Element](ctx context.Context, s *Sampler, dst []E, draw uint64) error {
	if len(dst) != s.config.Rows*s.config.Cols {
		return fault.Invalidf("the destination has length %d, not %d×%d", len(dst), s.config.Rows, s.config.Cols)
	}
	_, err := fillOne(ctx, s, dst, draw)
	return err
}
