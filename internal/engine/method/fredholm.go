package method

import (
	"math"

	"github.com/ballsample/ballsample/fredholm"
)

var fredholmMethod = recursionMethod("fredholm", "the same draws, at any size", recursionForm{
	open: func(c Config) (Recursion, error) {
		config := fredholm.Config{Rows: c.Rows, Cols: c.Cols, Seed: c.Seed, Name: c.Name, Workers: c.Workers}
		return fredholm.NewTop(config, c.values())
	},
	cost: func(n float64) Cost { return Cost{8e5*n + 0.3*n*n*n, 16*n*n + 4e4*n} },
	loss: func(n float64) float64 { return 24 + math.Log2(n) },

	stopsEarly: true,
})
