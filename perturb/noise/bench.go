package noise

import (
	"context"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/scalar"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// A Bench is the memory in which so many workers make one draw at a time. Every fresh draw of noise is made
// on one, for a file as for a model in memory.
type Bench struct {
	// Single and Double hold the draws. Between two of those, they may serve other work.
	Single dense.Buffer[float32]
	Double dense.Buffer[float64]

	workers int
	work    *ensemble.Workspace
	checked float64 // the most bytes that it has been allowed
}

// NewBench returns one that holds no memory yet.
func NewBench(workers int) *Bench {
	return &Bench{workers: workers, work: ensemble.NewWorkspace(workers)}
}

// Reserve grows the buffer for draws of a type ahead of time, so that no smaller one is left as garbage.
// The caller has checked that so many bytes in all are free.
func (b *Bench) Reserve(weights scalar.Type, bufferBytes, allBytes float64) {
	if EntrySize(weights) == 8 {
		b.Double.Take(int(bufferBytes) / 8)
	} else {
		b.Single.Take(int(bufferBytes) / 4)
	}
	b.checked = max(b.checked, allBytes)
}

// Draw passes a matrix's draw to emit: in slabs if that is asked for and the method allows it, or else whole.
// The entries are float64 for F64 weights, and otherwise float32.
func (b *Bench) Draw(ctx context.Context, step Step, m Matrix, inSlabs bool, emit func([]byte) error) error {
	if m.noiseSize() == 8 {
		return drawOn(ctx, b, &b.Double, step, m, inSlabs, emit)
	}
	return drawOn(ctx, b, &b.Single, step, m, inSlabs, emit)
}

// Open returns the draws of a matrix, and with them their cost.
func Open[T dense.Float](step Step, m Matrix, workers int, work *ensemble.Workspace) (*method.Lane[T], error) {
	chosen, err := method.Find(method.Perturb, step.Method)
	if err != nil {
		return nil, err
	}
	return method.OpenMatrices[T](chosen, method.Config{
		Rows: m.Rows, Cols: m.Cols, Radius: 1, Seed: step.Seed, Name: m.Name, Workers: workers, Work: work,
	})
}

func drawOn[T dense.Float](
	ctx context.Context, b *Bench, buffer *dense.Buffer[T], step Step, m Matrix, inSlabs bool, emit func([]byte) error,
) error {
	lane, err := Open[T](step, m, b.workers, b.work)
	if err != nil {
		return err
	}
	inSlabs = inSlabs && lane.Pipe != nil
	needed := lane.Bytes + m.noiseBytes()
	if inSlabs {
		needed = lane.Bytes + lane.ScratchBytes
	}
	if needed > b.checked {
		if err := limits.Memory(needed); err != nil {
			return err
		}
		b.checked = needed
	}
	if inSlabs {
		return lane.Pipe(ctx, buffer, step.Draw, func(slab []T) error { return emit(dense.Recast[byte](slab)) })
	}
	noise := buffer.Take(m.Rows * m.Cols)
	if err := lane.Fill(ctx, noise, step.Draw); err != nil {
		return err
	}
	return emit(dense.Recast[byte](noise))
}
