package method

import (
	"math"

	"github.com/ballsample/ballsample/zrecursion"
)

var zrecursionMethod = recursionMethod("zrecursion", "", recursionForm{
	open: func(c Config) (Recursion, error) {
		return zrecursion.New(zrecursion.Config{
			Rows:    c.Rows,
			Cols:    c.Cols,
			Seed:    c.Seed,
			Name:    c.Name,
			Workers: c.Workers,
		})
	},
	cost: func(n float64) Cost { return Cost{5e4*n + 40*math.Pow(n, 5), math.Pow(n, 4) * (26 + n*n/120)} },
	loss: func(n float64) float64 { return n * n / 3 },
})
