package method

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/spectrum"
)

// maxSVDNanos keeps bySVD to sizes at which gonum's SVD takes a minute at most.
const maxSVDNanos = 6e10

// svdCost is that of drawing a matrix and of gonum's SVD, which takes about a nanosecond for each entry and row.
func svdCost(r spectrum.Config) spectrum.Cost {
	entries, parts := float64(r.Rows)*float64(r.Cols), 1.0
	if r.Complex {
		parts = 2
	}
	cube := parts * parts * parts // a complex matrix is factored as a real one of twice the size
	return spectrum.Cost{
		Prec: 53,
		Time: []spectrum.Term{
			{Name: "draws", Count: cube, Rate: 5000},
			{Name: "entries", Count: cube * entries, Rate: float64(100 + r.Rank())},
		},
		Memory: []spectrum.Term{{Name: "entries", Count: parts * parts * entries, Rate: 32}},
	}
}

// bySVD gives singular values to a method that draws only whole matrices: it draws each, and takes its SVD.
func (m *Method) bySVD(r spectrum.Config) (spectrum.Form, error) {
	cost := svdCost(r)
	if cost.Nanos() > maxSVDNanos {
		return spectrum.Form{}, fault.Invalidf("the %s method needs an SVD of each draw, too slow at %d×%d",
			m.Name, r.Rows, r.Cols)
	}
	c := Config{Rows: r.Rows, Cols: r.Cols, Complex: r.Complex, Radius: 1, Seed: r.Seed, Name: r.Name, Workers: r.Workers}
	lane, err := OpenMatrices[float64](m, c)
	parts := 1
	if r.Complex {
		parts = 2
	}
	var buffer dense.Buffer[float64]
	form := spectrum.Form{Name: m.Name, Complex: true, Cost: func(spectrum.Draw, spectrum.Goal) spectrum.Cost { return cost }}
	form.Fill = func(ctx context.Context, d spectrum.Draw, dst []float64) error {
		data := buffer.Take(parts * c.Rows * c.Cols)
		if err := lane.Fill(ctx, data, d.Number); err != nil {
			return err
		}
		var svd mat.SVD
		if !svd.Factorize(realForm(c, data), mat.SVDNone) {
			return errors.New("an SVD did not converge")
		}
		for i, value := range svd.Values(nil)[:parts*len(dst)] {
			dst[i/parts] = value
		}
		return nil
	}
	return form, err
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
