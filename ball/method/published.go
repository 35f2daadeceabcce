package method

import (
	"github.com/ballsample/ballsample/published"
	"github.com/ballsample/ballsample/spectrum"
)

var publishedMethod = &Method{
	Name: "published", Label: "the paper's algorithm as printed",
	Uses: Sigma | Compare | Precision, Misleading: true,
	Caveat: func(int, int) string {
		return "the published method is the paper's Algorithm 2 as printed: its law is not uniform for n ≥ 5"
	},
	forms: []spectrum.Opener{published.Open},
}
