package method

import (
	"context"
	"math"

	"github.com/ballsample/ballsample/internal/engine/method/published"
)

var publishedMethod = &Method{
	Name: "published", Label: "the paper's algorithm as printed",
	Uses: Sigma | Compare, Uniforms: true, Misleading: true,
	Caveat: func(int, int) string {
		return "the published method is the paper's Algorithm 2 as printed: its law is not uniform for n ≥ 5"
	},
	spectrum: func(c Config) (*Spectrum, error) {
		p, err := published.New(published.Config{Rows: c.Rows, Cols: c.Cols, Seed: c.Seed, Name: c.Name, Prec: c.Prec})
		n := float64(c.rank())
		s := &Spectrum{Cost: Cost{Nanos: 1e5*n + 2000*math.Pow(n, 4)}, Fill: p.Fill}
		if c.Uniforms != nil {
			s.Fill = func(ctx context.Context, dst []float64, _ uint64) error {
				return p.FillFrom(ctx, dst, c.Uniforms)
			}
		}
		return s, err
	},
}
