package method

import (
	"context"
	"errors"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/internal/base/dense"
	"github.com/ballsample/ballsample/internal/base/job/fault"
)

// A Spectrum draws singular values on the unit ball, in decreasing order. Only one that
// takes an SVD is unsafe for concurrent use.
type Spectrum struct {
	Cost // of Fill
	Fill func(ctx context.Context, dst []float64, draw uint64) error
	// Methods with Digits also give verified digits, and an unchecked draw at a fixed precision.
	Digits func(ctx context.Context, draw uint64, digits int) ([]*big.Float, error)
	At     func(ctx context.Context, draw uint64, prec int) ([]*big.Float, error)

	fillsByDigits bool // it has no cheaper form than its digits
}

type spectrumOpener func(Config) (*Spectrum, error)

// OpenSpectrum returns the method's singular values. It allocates nothing large until it draws.
func (m *Method) OpenSpectrum(c Config) (*Spectrum, error) {
	if err := m.CheckField(Sigma, c.Complex); err != nil {
		return nil, err
	}
	if c.Top > 0 && !m.recursion.stopsEarly {
		return m.topOfWhole(c)
	}
	if m.spectrum == nil {
		return m.bySVD(c)
	}
	return m.spectrum(c)
}

// topOfWhole makes whole draws, and keeps their largest values.
func (m *Method) topOfWhole(c Config) (*Spectrum, error) {
	top := c.Top
	c.Top = 0
	if c.Uniforms != nil { // no value depends on the uniforms of those below it
		c.Uniforms = slices.Concat(c.Uniforms, slices.Repeat([]*big.Rat{big.NewRat(1, 2)}, c.rank()-top))
	}
	whole, err := m.OpenSpectrum(c)
	if err != nil {
		return nil, err
	}
	keepTop := func(sigma []*big.Float, err error) ([]*big.Float, error) { return sigma[:min(top, len(sigma))], err }
	return &Spectrum{
		Cost: whole.Cost, fillsByDigits: whole.fillsByDigits,
		Fill: func(ctx context.Context, dst []float64, draw uint64) error {
			sigma := make([]float64, c.rank())
			err := whole.Fill(ctx, sigma, draw)
			copy(dst, sigma)
			return err
		},
		Digits: func(ctx context.Context, draw uint64, digits int) ([]*big.Float, error) {
			return keepTop(whole.Digits(ctx, draw, digits))
		},
		At: func(ctx context.Context, draw uint64, prec int) ([]*big.Float, error) {
			return keepTop(whole.At(ctx, draw, prec))
		},
	}, nil
}

// maxSVDNanos keeps bySVD to sizes at which gonum's SVD is bearable.
const maxSVDNanos = 6e10

// bySVD serves a method that draws only whole matrices.
func (m *Method) bySVD(c Config) (*Spectrum, error) {
	entries := float64(c.Rows) * float64(c.Cols)
	cost := Cost{5000 + entries*float64(100+c.rank()), 32 * entries}
	parts := 1
	if c.Complex {
		cost, parts = Cost{8 * cost.Nanos, 4 * cost.Bytes}, 2
	}
	if cost.Nanos > maxSVDNanos {
		return nil, fault.Invalidf("the %s method needs an SVD of each draw, too slow at %d×%d: use jacobi",
			m.Name, c.Rows, c.Cols)
	}
	c.Radius = 1
	lane, err := OpenMatrices[float64](m, c)
	var buffer dense.Buffer[float64]
	return &Spectrum{Cost: cost, Fill: func(ctx context.Context, dst []float64, draw uint64) error {
		data := buffer.Take(parts * c.Rows * c.Cols)
		if err := lane.Fill(ctx, data, draw); err != nil {
			return err
		}
		var svd mat.SVD
		if !svd.Factorize(realForm(c, data), mat.SVDNone) {
			return errors.New("an SVD did not converge")
		}
		for i, value := range svd.Values(nil) {
			dst[i/parts] = value
		}
		return nil
	}}, err
}

// realForm turns each complex entry into a 2×2 block, which repeats each singular
// value. gonum has no complex SVD.
func realForm(c Config, data []float64) *mat.Dense {
	if !c.Complex {
		return mat.NewDense(c.Rows, c.Cols, data)
	}
	var blocks []float64
	for row := range slices.Chunk(data, 2*c.Cols) {
		blocks = append(blocks, row...)
		for entry := range slices.Chunk(row, 2) {
			blocks = append(blocks, -entry[1], entry[0])
		}
	}
	return mat.NewDense(2*c.Rows, 2*c.Cols, blocks)
}
