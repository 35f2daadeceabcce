package zrecursion

import (
	"context"
	"math/big"
	"sync"

	"github.com/ballsample/ballsample/spectrum"
)

// Open is the [spectrum.Opener] of the recursion on polynomials.
func Open(c Config) (spectrum.Form, error) {
	z := newRecursion(c)
	return spectrum.Form{
		Name: "zrecursion", Recursion: true, Uniforms: true,
		Solve: z.solve, Unchecked: z.unchecked, Cost: z.cost, MostRank: MaxRank, Hours: 3,
	}, nil
}

// A recursion holds what the draws and the laws of one size share.
type recursion struct {
	n, m    int
	workers int
	layout  func() *layout

	mu     sync.Mutex
	recent []*tables
}

func newRecursion(c Config) *recursion {
	n, m := c.Rank(), max(c.Rows, c.Cols)
	return &recursion{n: n, m: m, workers: c.Workers, layout: sync.OnceValue(func() *layout { return newLayout(n, m) })}
}

// keptTables is how many precisions a recursion remembers: the usual one and a raised one.
const keptTables = 2

// chainAt starts a chain at the given precision and conditions it on sigma.
// It can go on until it has last values.
func (z *recursion) chainAt(
	ctx context.Context, prec uint, zoom *big.Float, sigma []*big.Float, last int,
) (*chain, error) {
	t, err := z.tablesAt(ctx, prec)
	if err != nil {
		return nil, err
	}
	c := t.newChain(z.workers, zoom, last)
	for _, value := range sigma {
		if err := c.take(ctx, value); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (z *recursion) tablesAt(ctx context.Context, prec uint) (*tables, error) {
	z.mu.Lock()
	defer z.mu.Unlock()
	for _, t := range z.recent {
		if t.prec == prec {
			return t, nil
		}
	}
	t, err := newTables(ctx, z.layout(), prec)
	if err == nil {
		z.recent = append(z.recent[:min(len(z.recent), keptTables-1)], t)
	}
	return t, err
}
