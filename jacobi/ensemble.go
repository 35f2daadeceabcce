package jacobi

import (
	"context"
	"math"
	"sync"

	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/spectrum"
)

// Open is the [spectrum.Opener] of the bidiagonal model.
func Open(c Config) (spectrum.Form, error) {
	e := newEnsemble(c)
	return spectrum.Form{Name: "jacobi", Complex: true, Solve: e.solve, Unchecked: e.unchecked, Fill: e.fill, Cost: cost}, nil
}

// An ensemble holds what the draws of one request share.
type ensemble struct {
	model
	key     rng.Key
	workers int
	solvers sync.Pool
}

func newEnsemble(c Config) *ensemble {
	return &ensemble{
		model: model{c.Rank(), max(c.Rows, c.Cols), c.Complex}, key: rng.NewKey(c.Seed, c.Name), workers: c.Workers,
	}
}

func (e *ensemble) fill(ctx context.Context, d spectrum.Draw, dst []float64) error {
	solver := e.solverFor(d.Number)
	defer e.solvers.Put(solver)
	if err := e.eigenvalues(ctx, dst, solver); err != nil {
		return err
	}
	for i, x := range dst {
		dst[i] = math.Sqrt(x)
	}
	return nil
}

func (e *ensemble) solverFor(draw uint64) *solver {
	v, ok := e.solvers.Get().(*solver)
	if !ok {
		v = &solver{squares: make([]float64, 2*e.n)}
	}
	stream := e.key.Stream(draw, rng.Beta, 0)
	e.draw(v.squares, &stream)
	return v
}

// eigenvalues stores the largest squared singular values in dst, sharing ranges of them
// among the workers.
func (e *ensemble) eigenvalues(ctx context.Context, dst []float64, v *solver) error {
	const (
		fewest = 128 // values per task: fewer leave the solver's lanes idle
		most   = 2e7 // values × n per task, to notice a cancellation soon
	)
	if len(dst) <= fewest {
		v.find(dst, 0)
		return ctx.Err()
	}
	size := max(fewest, min(len(dst)/(4*e.workers), most/e.n))
	return parallel.For(ctx, e.workers, (len(dst)+size-1)/size, func(_, task int) {
		part := dst[task*size : min((task+1)*size, len(dst))]
		(&solver{squares: v.squares}).find(part, task*size)
		progress.Add(ctx, float64(len(part))/float64(len(dst)))
	})
}
