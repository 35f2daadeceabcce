package method

import (
	"math"

	"github.com/ballsample/ballsample/pfaffian"
)

var pfaffianMethod = recursionMethod("pfaffian", "zrecursion's draws, faster", recursionForm{
	open: func(c Config) (Recursion, error) {
		config := pfaffian.Config{Rows: c.Rows, Cols: c.Cols, Seed: c.Seed, Name: c.Name, Workers: c.Workers}
		if c.Top > 0 {
			return pfaffian.NewTop(config, c.Top)
		}
		return pfaffian.New(config)
	},
	cost: func(n float64) Cost { return Cost{5e4*n + math.Pow(n, 4)*(15+n/20), n * n * (200 + 3*n)} },
	loss: func(n float64) float64 { return 13 * n },

	stopsEarly: true,
})
