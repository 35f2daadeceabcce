package ensemble

import "github.com/ballsample/ballsample/internal/num/dense"

// A Workspace holds the memory that draws reuse. It serves one draw at a time.
type Workspace struct {
	double      space[float64]
	single      space[float32]
	exact       dense.Buffer[float64] // a small float32 draw, before rounding
	basis       dense.Buffer[float64]
	tiny        tinySpace
	tinyComplex tinyComplexSpace
}

// A space is the memory for computing in one type.
type space[T dense.Float] struct {
	workers int
	engine  *dense.Engine[T]
	gram    dense.Buffer[T]
	panel   dense.Buffer[T]
}

// NewWorkspace returns a workspace whose draws use so many threads.
func NewWorkspace(workers int) *Workspace {
	return &Workspace{
		double: space[float64]{workers: workers, engine: dense.NewEngine[float64](workers)},
		single: space[float32]{workers: workers, engine: dense.NewEngine[float32](workers)},
	}
}
