package helper

import (
	"cmp"
	"context"
	"fmt"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/scalar"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/perturb/noise"
)

// A noiseRequest works on a few megabytes of a model. The client passes the model through
// the arena in such windows, so that neither process ever holds a second copy of it.
type noiseRequest struct {
	// Source names the step whose draws the windows read. The first request gives the Step too.
	// A helper that is asked for a source that it does not have says so, and is then given it.
	Source  string      `json:"source"`
	Step    *noise.Step `json:"step"`
	Workers int         `json:"workers"`
	Windows []window    `json:"windows"`
	// Pools names those of the client's Perturbers that still exist. The helper forgets any other.
	Pools []string `json:"pools"`
}

// A window is a run of a matrix's entries. With Weights alone, its draw is added to them.
// With Noise alone, its draw is stored there. With both, that noise is added to the weights.
type window struct {
	Name    string      `json:"name"`
	Type    scalar.Type `json:"dtype"`
	Matrix  int         `json:"matrix"` // in the step's list
	First   int         `json:"first"`
	Count   int         `json:"count"`
	Weights *int        `json:"weights"` // an offset in the arena
	Noise   *int        `json:"noise"`   // likewise
	Radius  float64     `json:"radius"`
	// Shared takes the place of Matrix, for noise that comes from a pool.
	Shared *sharedPart `json:"shared"`
}

func (w *window) noiseSize() int { return noise.EntrySize(w.Type) }

// noise replies with true, or with no result if it lacks the source.
func (s *server) noise(ctx context.Context, q *noiseRequest, arena []byte) (_ reply, err error) {
	if q.Step != nil {
		s.closeSource()
		first := 0
		if len(q.Windows) > 0 {
			first = q.Windows[0].Matrix
		}
		if s.source, err = noise.Start(ctx, *q.Step, first, s.drawingMemory()); err != nil {
			return reply{}, err
		}
		s.sourceName = q.Source
	}
	if q.Source != "" && q.Source != s.sourceName {
		return reply{}, nil
	}
	s.pools.keepOnly(q.Pools)
	for i := range q.Windows {
		if err := s.serveWindow(ctx, &q.Windows[i], arena, parallel.Workers(q.Workers)); err != nil {
			s.closeSource()
			return reply{}, err
		}
	}
	return reply{Result: true}, nil
}

func (s *server) drawingMemory() *noise.Memory {
	memory := cmp.Or(s.memory.Load(), new(noise.Memory))
	s.memory.Store(memory)
	return memory
}

func (s *server) closeSource() {
	if s.source != nil {
		s.source.Close()
	}
	s.source, s.sourceName = nil, ""
}

func (s *server) serveWindow(ctx context.Context, w *window, arena []byte, workers int) error {
	if w.Weights == nil {
		return s.source.Read(w.Matrix, w.First, w.Count, appendTo(arena[*w.Noise:]))
	}
	weights := noise.Values{Data: arena[*w.Weights:], Type: w.Type}
	if w.Shared != nil {
		return w.blame(s.pools.add(ctx, w, weights.Slice(0, w.Count), workers))
	}
	done := 0
	add := func(delta []byte) error {
		run := weights.Slice(done, len(delta)/w.noiseSize())
		done += run.Len()
		if w.noiseSize() == 8 {
			return w.blame(noise.AddInPlace(ctx, workers, run, noise.Held(dense.Recast[float64](delta)), w.Radius))
		}
		return w.blame(noise.AddInPlace(ctx, workers, run, noise.Held(dense.Recast[float32](delta)), w.Radius))
	}
	if w.Noise != nil {
		return add(arena[*w.Noise:][:w.Count*w.noiseSize()])
	}
	return s.source.Read(w.Matrix, w.First, w.Count, add)
}

// blame names the window's tensor in an error, if there is one.
func (w *window) blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("tensor %.200q: %w", w.Name, err)
}
