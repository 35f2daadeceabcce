package method

import (
	"context"
	"math"

	"github.com/ballsample/ballsample/published"
	"github.com/ballsample/ballsample/spectrum"
)

var publishedMethod = &Method{
	Name: "published", Label: "the paper's algorithm as printed",
	Uses: Sigma | Compare, Uniforms: true, Misleading: true,
	Caveat: func(int, int) string {
		return "the published method is the paper's Algorithm 2 as printed: its law is not uniform for n ≥ 5"
	},
	Habits: Habits{Weight: publishedWeight},
	forms:  []spectrum.Opener{openPublished},
}

func publishedWeight(n float64) float64 { return 1e5*n + 2000*math.Pow(n, 4) }

func openPublished(r *spectrum.Request) (spectrum.Form, error) {
	p, err := published.New(published.Config{Rows: r.Rows, Cols: r.Cols, Seed: r.Seed, Name: r.Name, Prec: r.Prec})
	return spectrum.Form{
		Name: "published",
		Fill: func(ctx context.Context, d spectrum.Draw, dst []float64) error {
			if d.Uniforms != nil {
				return p.FillFrom(ctx, dst, d.Uniforms)
			}
			return p.Fill(ctx, dst, d.Number)
		},
		// Its sizes are too small for a finer model to matter.
		Cost: func(d spectrum.Draw, _ spectrum.Goal) spectrum.Cost {
			return spectrum.Cost{Prec: 53, Time: []spectrum.Term{{Name: "draws", Count: 1, Rate: publishedWeight(float64(d.N))}}}
		},
	}, err
}
