package zrecursion

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A chain is the recursion in progress: its polynomials in value form, given the
// singular values so far. Nodes do not interact, so workers share them out.
type chain struct {
	*tables
	values      []node
	eliminators []*eliminator
	sigma       []*big.Float
	// zoom multiplies every σ². The laws are invariant under that scaling, and it keeps the values near 1,
	// where the interpolation nodes lie.
	zoom *big.Float
	last int // the number of values at which the last law is wanted
}

// threadedRank is the n below which a step is too short to share.
const threadedRank = 8

// newChain returns a chain with no singular values yet. Call release afterwards:
// a reused chain allocates next to nothing.
func (t *tables) newChain(workers int, zoom *big.Float, last int) *chain {
	if c, ok := t.chains.Get().(*chain); ok {
		c.sigma, c.zoom, c.last = nil, zoom, last
		return c
	}
	if t.n < threadedRank {
		workers = 1
	}
	c := &chain{tables: t, values: make([]node, len(t.nodes)), zoom: zoom, last: last}
	for range workers {
		c.eliminators = append(c.eliminators, newEliminator(t.n, t.centre, t.prec))
	}
	return c
}

func (c *chain) release() { c.chains.Put(c) }

// reset gives node j its starting values.
func (c *chain) reset(j int) {
	nd := &c.values[j]
	if nd.v == nil {
		nd.v = c.nodes[j]
		nd.t = newSkew(c.n, c.prec)
		nd.c = bigmath.Vector(c.n, c.prec)
		nd.pivot.SetPrec(c.prec)
		nd.odd.SetPrec(c.prec)
	}
	nd.pivot.SetInt64(1)
	for k := range c.t {
		nd.c[k].Set(&c.c[k])
		for l := range k {
			nd.t[k][l].Set(&c.t[k][l])
		}
	}
}

// take conditions the chain on the next singular value, which must not be the last.
func (c *chain) take(ctx context.Context, sigma *big.Float) error {
	i := len(c.sigma)
	c.sigma = append(c.sigma, sigma)
	x := zoomedSquare(c.sigma[i&^1], c.zoom)
	y := zoomedSquare(sigma, c.zoom)
	count := nodesNeeded(c.n, i+1, c.last)
	// A pair costs (n−i)², which sums to about n³/6.
	share := 6 * math.Pow(float64(c.n-i), 2) / math.Pow(float64(c.n), 3) / float64(count)
	return parallel.Try(ctx, len(c.eliminators), count, func(ctx context.Context, worker, j int) error {
		e, nd := c.eliminators[worker], &c.values[j]
		if i == 0 {
			c.reset(j)
		}
		if i%2 == 0 {
			e.takeFirst(nd, i, x)
			return nil
		}
		if !e.takeSecond(nd, i-1, x, y) {
			return ziv.ErrImprecise
		}
		if i+1 < c.last {
			e.eliminate(nd, i-1)
		}
		progress.Add(ctx, share)
		return nil
	})
}

// zoomedSquare returns zoom·s² exactly.
func zoomedSquare(s, zoom *big.Float) *big.Float {
	return bigmath.New(2*s.MinPrec()+zoom.MinPrec()).Mul(bigmath.Square(s), zoom)
}

// next returns the conditional law of the next singular value.
func (c *chain) next() (*conditional, error) {
	i, upper := len(c.sigma), bigmath.Int(1)
	basis := c.bases[min(i, c.n-i)]
	values := make([]*big.Float, basis.Len())
	for j := range values {
		switch {
		case i == 0:
			values[j] = upper
		case i%2 == 0:
			values[j] = &c.values[j].pivot
		default:
			values[j] = &c.values[j].odd
		}
	}
	q, err := basis.Interpolate(values)
	if err != nil {
		return nil, err
	}
	if i > 0 {
		upper = c.sigma[i-1]
	}
	return newConditional(q, int64(c.n-i)*int64(c.m-i), degree(c.n, i), upper, c.zoom, c.prec)
}
