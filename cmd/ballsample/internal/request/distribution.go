package request

import (
	"cmp"

	"github.com/ballsample/ballsample/marginal"
)

// Distribution asks for the law of one singular value in float64s.
type Distribution struct {
	Size
	Index   Index  `json:"index"`
	Radius  Number `json:"radius"`
	Field   string `json:"field"`
	Workers int    `json:"workers"`
}

// Open checks the request.
func (q Distribution) Open() (*marginal.Distribution, error) {
	radius, _, err := q.Radius.radius()
	if err := cmp.Or(err, q.Require()); err != nil {
		return nil, err
	}
	return marginal.NewDistribution(marginal.Config{
		Rows: q.Rows, Cols: q.Cols, Index: int(q.Index), Complex: q.Field == "complex", Radius: radius, Workers: q.Workers,
	})
}
