package method

import (
	"context"
	"errors"
	"math/big"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/job/fault"
)

// A Spectrum draws singular values on the unit ball, in decreasing order, one draw at a time.
type Spectrum struct {
	Cost // of Fill
	Fill func(ctx context.Context, dst []float64, draw uint64) error
	// Methods with Digits also give verified digits, and an unchecked draw at a fixed precision.
	Digits func(ctx context.Context, draw uint64, digits int) ([]*big.Float, error)
	At     func(ctx context.Context, draw uint64, prec int) ([]*big.Float, error)
}

type spectrumOpener func(Config) (*Spectrum, error)

// OpenSpectrum returns the method's singular values. It allocates nothing large until it draws.
func (m *Method) OpenSpectrum(c Config) (*Spectrum, error) {
	if err := m.CheckField(Sigma, c.Complex); err != nil {
		return nil, err
	}
	if m.spectrum == nil {
		return m.bySVD(c)
	}
	return m.spectrum(c)
}

// maxSVDNanos keeps bySVD to sizes at which gonum's SVD is bearable.
const maxSVDNanos = 6e10

// bySVD serves a method that draws only whole matrices.
func (m *Method) bySVD(c Config) (*Spectrum, error) {
	entries := float64(c.Rows) * float64(c.Cols)
	cost := Cost{5000 + entries*float64(100+c.rank()), 32 * entries}
	if cost.Nanos > maxSVDNanos {
		return nil, fault.Invalidf("the %s method needs an SVD of each draw, too slow at %d×%d: use jacobi", m.Name, c.Rows, c.Cols)
	}
	c.Radius = 1
	lane, err := OpenMatrices[float64](m, c)
	var buffer dense.Buffer[float64]
	return &Spectrum{Cost: cost, Fill: func(ctx context.Context, dst []float64, draw uint64) error {
		data := buffer.Take(c.Rows * c.Cols)
		if err := lane.Fill(ctx, data, draw); err != nil {
			return err
		}
		var svd mat.SVD
		if !svd.Factorize(mat.NewDense(c.Rows, c.Cols, data), mat.SVDNone) {
			return errors.New("an SVD did not converge")
		}
		svd.Values(dst)
		return nil
	}}, err
}
