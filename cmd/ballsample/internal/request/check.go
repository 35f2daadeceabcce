package request

import (
	"context"
	"strings"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/inspect"
	"github.com/ballsample/ballsample/internal/num/sets"
	"github.com/ballsample/ballsample/study"
)

// Check asks whether a sample is uniform on the ball.
type Check struct {
	Size              // of one matrix; if it is not given, the array's shape decides
	Radius   Number   `json:"radius"`
	Alpha    float64  `json:"alpha"`
	Rounding float64  `json:"rounding"`
	Order    string   `json:"order"` // row or column: how the matrices were flattened, if they were
	Field    string   `json:"field"`
	Workers  int      `json:"workers"`
	Norm     string   `json:"norm"`
	Blocks   []string `json:"blocks"` // nil for a full matrix
}

// A Checker is a Check that is ready for its sample.
type Checker struct{ request inspect.Request }

// Open checks the request. Blocks, if there are any, decide the size.
func (q Check) Open() (*Checker, error) {
	_, radius, err := q.Radius.radius()
	if err != nil {
		return nil, err
	}
	request := inspect.Request{ByColumn: q.Order == "column", Field: q.Field}
	if q.Blocks != nil {
		if err := q.settleBlocks(&request); err != nil {
			return nil, err
		}
	} else if _, err := sets.ParseNorm(q.Norm); err != nil {
		return nil, err
	}
	if q.Size != (Size{}) {
		if err := q.Require(); err != nil {
			return nil, err
		}
	}
	request.CheckConfig = study.CheckConfig{
		Rows:     q.Rows,
		Cols:     q.Cols,
		Radius:   radius,
		Alpha:    q.Alpha,
		Rounding: q.Rounding,
		Workers:  q.Workers,
		Norm:     ball.Norm(q.Norm),
	}
	return &Checker{request}, nil
}

// settleBlocks takes the blocks on the same terms as sample does.
func (q *Check) settleBlocks(request *inspect.Request) error {
	draws := Draws{Size: q.Size, Radius: q.Radius, Field: q.Field}
	matrices, err := Sample{Draws: draws, Norm: q.Norm, Blocks: q.Blocks}.Open(context.Background()) // blocks take no survey
	if err != nil {
		return err
	}
	q.Size = matrices.Size
	if matrices.Complex { // MATLAB drops imaginary parts that are all zero, and then a complex block must fail
		request.Field = "complex"
	}
	request.Blocks, err = ball.ParseBlocks(strings.Join(q.Blocks, ","))
	return err
}

// Run tests the sample.
func (c *Checker) Run(ctx context.Context, sample *array.Array) (*inspect.Report, error) {
	return inspect.Check(ctx, sample, c.request)
}
