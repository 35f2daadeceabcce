package zrecursion

import (
	"cmp"
	"context"
	"math/big"
	"sync"

	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/base/job/parallel"
	"github.com/ballsample/ballsample/internal/base/rng"
	"github.com/ballsample/ballsample/internal/base/ziv"
)

// MaxRank is the largest min(rows, cols) that this package takes.
const MaxRank = 100

// ErrBreakdown reports that a fixed working precision was too low to finish a draw.
var ErrBreakdown = ziv.ErrImprecise

// Config describes a sampler.
type Config struct {
	Rows, Cols int // either may be the larger
	Seed       uint64
	Name       string // optional: each name has its own independent draws
	Workers    int    // 0 means all cores; never changes a result
}

// A Sampler draws singular values and computes their conditional laws. It is safe
// for concurrent use.
type Sampler struct {
	n, m    int
	key     rng.Key
	workers int
	layout  func() *layout

	mu     sync.Mutex
	recent []*tables
}

// New returns a sampler.
func New(c Config) (*Sampler, error) {
	if err := cmp.Or(limits.Size(c.Rows, c.Cols), limits.Workers(c.Workers), limits.Name(c.Name)); err != nil {
		return nil, err
	}
	n, m := min(c.Rows, c.Cols), max(c.Rows, c.Cols)
	if n > MaxRank {
		return nil, fault.Invalidf("size %d×%d is over zrecursion's limit of %d for the smaller side: "+
			"use pfaffian for the same draws up to 256 and fredholm beyond, or use the jacobi method",
			c.Rows, c.Cols, MaxRank)
	}
	return &Sampler{
		n: n, m: m, key: rng.NewKey(c.Seed, c.Name), workers: parallel.Workers(c.Workers),
		layout: sync.OnceValue(func() *layout { return newLayout(n, m) }),
	}, nil
}

// keptTables is how many precisions a sampler remembers: the usual one and a raised one.
const keptTables = 2

// chainAt starts a chain at the given precision and conditions it on sigma.
// It can go on until it has last values.
func (s *Sampler) chainAt(
	ctx context.Context, prec uint, zoom *big.Float, sigma []*big.Float, last int,
) (*chain, error) {
	t, err := s.tablesAt(ctx, prec)
	if err != nil {
		return nil, err
	}
	c := t.newChain(s.workers, zoom, last)
	for _, value := range sigma {
		if err := c.take(ctx, value); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (s *Sampler) tablesAt(ctx context.Context, prec uint) (*tables, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range s.recent {
		if t.prec == prec {
			return t, nil
		}
	}
	t, err := newTables(ctx, s.layout(), prec)
	if err == nil {
		s.recent = append(s.recent[:min(len(s.recent), keptTables-1)], t)
	}
	return t, err
}
