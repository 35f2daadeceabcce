package helper

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/ballsample/ballsample/perturb/noise"
)

// A sharedPart is some columns of a matrix's noise under reuse, from one row on.
type sharedPart struct {
	Pool   string       `json:"pool"`
	Step   noise.Step   `json:"step"`
	Matrix noise.Matrix `json:"matrix"`
	Row    int          `json:"row"`
	Col    int          `json:"col"`
	Width  int          `json:"width"`
}

// pools holds the shared draws of each of the client's Perturbers. They outlast a pause between steps.
type pools struct {
	mu     sync.Mutex
	byName map[string]*noise.Pool

	latest   string // what shuffled is of, since a large matrix comes in several windows
	shuffled *noise.Shuffled
}

func (p *pools) keepOnly(names []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	before := len(p.byName)
	maps.DeleteFunc(p.byName, func(name string, _ *noise.Pool) bool { return !slices.Contains(names, name) })
	if len(p.byName) < before {
		p.latest, p.shuffled = "", nil
	}
}

func (p *pools) add(ctx context.Context, w *window, weights noise.Values, workers int) (err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	part := w.Shared
	if p.byName == nil {
		p.byName = map[string]*noise.Pool{}
	}
	if p.byName[part.Pool] == nil {
		p.byName[part.Pool] = new(noise.Pool)
	}
	if wanted := fmt.Sprintf("%q %v %#v", part.Pool, part.Step, part.Matrix); wanted != p.latest {
		p.latest, part.Step.Workers = "", workers
		if p.shuffled, err = p.byName[part.Pool].Shuffled(ctx, part.Step, part.Matrix); err != nil {
			return err
		}
		p.latest = wanted
	}
	if w.noiseSize() == 8 {
		delta := noise.Part[float64](p.shuffled, part.Row, part.Col, part.Width)
		return noise.AddInPlace(ctx, workers, weights, delta, w.Radius)
	}
	delta := noise.Part[float32](p.shuffled, part.Row, part.Col, part.Width)
	return noise.AddInPlace(ctx, workers, weights, delta, w.Radius)
}
