package request

import (
	"context"
	"strings"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/inspect"
	"github.com/ballsample/ballsample/internal/num/sets"
	"github.com/ballsample/ballsample/study"
)

// Check asks whether a sample is uniform on the ball.
type Check struct {
	Ball              // if its size is not given, the array's shape decides
	Alpha    float64  `json:"alpha"`
	Rounding float64  `json:"rounding"`
	Order    string   `json:"order"` // row or column, if the matrices are said to be flattened
	Norm     string   `json:"norm"`
	Blocks   []string `json:"blocks"` // nil for a full matrix
}

// Open checks the request. Blocks, if there are any, decide the size.
func (q Check) Open() (*inspect.Request, error) {
	_, radius, err := q.Radius.radius()
	if err != nil {
		return nil, err
	}
	var blocks []ball.Block
	if q.Blocks != nil {
		blocks, err = q.settleBlocks()
	} else {
		_, err = sets.ParseNorm(q.Norm)
	}
	if err == nil && q.Size != (Size{}) {
		err = q.settle()
	}
	config := study.CheckConfig{
		Rows:     q.Rows,
		Cols:     q.Cols,
		Radius:   radius,
		Alpha:    q.Alpha,
		Rounding: q.Rounding,
		Workers:  q.Workers,
		Norm:     ball.Norm(q.Norm),
		Blocks:   blocks,
	}
	return &inspect.Request{CheckConfig: config, Order: q.Order, Field: q.Field}, err
}

// settleBlocks takes the blocks on the same terms as sample does.
func (q *Check) settleBlocks() ([]ball.Block, error) {
	sample := Sample{Draws: Draws{Ball: q.Ball}, Norm: q.Norm, Blocks: q.Blocks}
	matrices, err := sample.Open(context.Background()) // which for blocks does no work
	if err != nil {
		return nil, err
	}
	q.Size = matrices.Size
	if matrices.Complex { // MATLAB drops imaginary parts that are all zero, and then a complex block must fail
		q.Field = "complex"
	}
	return ball.ParseBlocks(strings.Join(q.Blocks, ","))
}
