package noise

import (
	"context"
	"fmt"
	"sync"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// LeastSharedSide is the shorter side from which a matrix may share a draw. Below it a fresh draw
// is cheap, and for a thin matrix no dearer than sorting its columns: see BenchmarkThreshold. It is permanent.
const LeastSharedSide = 128

// SharedName returns the name of the draw that matrices of a size share with their transposes,
// or "" if they are too small to share.
func SharedName(rows, cols int) string {
	if min(rows, cols) < LeastSharedSide {
		return ""
	}
	return fmt.Sprintf("shared %dx%d", min(rows, cols), max(rows, cols))
}

// A Pool holds the latest shared draw of each size. It only saves time, and is safe for concurrent use
// within one step.
type Pool struct {
	mu    sync.Mutex
	draws map[[3]int]*pooled // by rows, columns and bytes in an entry
	// work serves every renewal. Beside the draws, garbage would pile up for long before a collection.
	work    *ensemble.Workspace
	workers int
}

type pooled struct {
	origin  origin
	entries []byte
}

// An origin is all that decides a shared draw, but for its size.
type origin struct {
	seed, draw uint64
	method     string
}

// Shuffled returns a matrix's noise for a step with Reuse: its own signed permutation of the shared draw.
// It is valid until the pool serves another step.
func (p *Pool) Shuffled(ctx context.Context, step Step, m Matrix) (*Shuffled, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	size := [3]int{m.Rows, m.Cols, m.noiseSize()}
	if p.draws[size] == nil {
		if err := limits.Memory(m.noiseBytes()); err != nil {
			return nil, err
		}
		if p.draws == nil {
			p.draws = map[[3]int]*pooled{}
		}
		entries := dense.Recast[byte](dense.Alloc[float64]((int(m.noiseBytes()) + 7) / 8))
		p.draws[size] = &pooled{entries: entries[:int(m.noiseBytes())]}
	}
	shared, wanted := p.draws[size], origin{step.Seed, step.Draw / step.Reuse, step.Method}
	if shared.origin != wanted {
		shared.origin = origin{} // until it is whole
		if p.work == nil || p.workers != step.Workers {
			p.work, p.workers = ensemble.NewWorkspace(step.Workers), step.Workers
		}
		fill := fillShared[float32]
		if m.noiseSize() == 8 {
			fill = fillShared[float64]
		}
		if err := fill(ctx, p, shared.entries, wanted, m); err != nil {
			return nil, err
		}
		shared.origin = wanted
	}
	return newShuffled(shared.entries, step.Seed, step.Draw, m), nil
}

func fillShared[T dense.Float](ctx context.Context, p *Pool, dst []byte, o origin, m Matrix) error {
	m.Name = SharedName(m.Rows, m.Cols)
	lane, err := Open[T](Step{Seed: o.seed, Method: o.method}, m, p.workers, p.work)
	if err != nil {
		return err
	}
	if err := limits.Memory(lane.Bytes); err != nil {
		return err
	}
	return lane.Fill(ctx, dense.Recast[T](dst), o.draw)
}
