// Package lp draws matrices uniformly from the balls of entrywise ℓp norms, and of the
// induced norms that bound each column's or each row's ℓ1 norm.
//
// With gⱼ ~ Gamma(β/p) and E ~ Exp(1), the moduli (gⱼ/(Σg + E))^(1/p), under uniform signs
// (β = 1) or phases (β = 2), are uniform on the ℓp ball.
package lp

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/num/sets"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// runLen entries, in stored order, share a random stream. It is permanent.
const runLen = 1 << 14

// A drawer makes one matrix at a time.
type drawer[S dense.Float] struct {
	sets.Norm
	method.Config
	key   rng.Key
	parts int
	sums  []float64 // of g: for each run, row or column
}

// Open returns a lane that draws from the norm's ball.
func Open[S dense.Float](norm sets.Norm, c method.Config) (*method.Lane[S], error) {
	d := &drawer[S]{Norm: norm, Config: c, key: rng.NewKey(c.Seed, c.Name), parts: 1}
	if c.Complex {
		d.parts = 2
	}
	entries := float64(c.Rows) * float64(c.Cols)
	sums := map[sets.Grouping]float64{
		sets.Whole:      math.Ceil(entries / runLen),
		sets.EachRow:    float64(c.Rows),
		sets.EachColumn: float64(c.Cols),
	}[norm.Over]
	together := entries
	if norm.Over != sets.Whole {
		together /= sums
	}
	// The limit on the radius leaves room for entries that are 10⁵ times smaller.
	if limits.Radius(c.Radius*min(1, 1e5/math.Pow(together, 1/norm.P)), 8*dense.SizeOf[S]()) != nil {
		return nil, fault.Invalidf("radius %v: at this size the entries would underflow float%d",
			c.Radius, 8*dense.SizeOf[S]())
	}
	d.Radius = ensemble.Inside[S](c.Radius)
	cost := method.Cost{Nanos: 100 + 40*entries, Bytes: 8 * sums}
	return &method.Lane[S]{Cost: cost, Fill: func(ctx context.Context, dst []S, draw uint64) error {
		if d.sums == nil {
			d.sums = make([]float64, int(sums))
		}
		return d.fill(ctx, dst, draw)
	}}, nil
}

func (d *drawer[S]) fill(ctx context.Context, dst []S, draw uint64) error {
	length := d.parts * runLen
	runs := (len(dst) + length - 1) / length
	if runs == 1 {
		d.fillRun(dst, draw, 0)
	} else if err := parallel.For(ctx, d.Workers, runs, func(_, run int) {
		d.fillRun(dst[run*length:min((run+1)*length, len(dst))], draw, run)
		progress.Add(ctx, 1/float64(runs))
	}); err != nil {
		return err
	}
	slack := d.key.Stream(draw, rng.Slack, 0)
	if d.Over != sets.Whole {
		return d.normalizeLines(ctx, dst, &slack)
	}
	scale := math.Pow(floats.Sum(d.sums)+slack.Exponential(), -1/d.P)
	for k, y := range dst {
		dst[k] = S(float64(y) * scale * d.Radius) // in this order, nothing overflows
	}
	return nil
}

// fillRun stores entries of modulus g^(1/p).
func (d *drawer[S]) fillRun(dst []S, draw uint64, run int) {
	stream, sum := d.key.Stream(draw, rng.Moduli, uint64(run)), 0.0
	if d.P == 2 { // normals are just that, but for a factor
		rng.Normals(&stream, dst)
		for k, z := range dst {
			dst[k] = S(float64(z) / math.Sqrt2)
			sum += float64(z) * float64(z) / 2
		}
		dst = nil
	}
	for ; len(dst) > 0; dst = dst[d.parts:] {
		modulus, g := d.modulus(&stream)
		sum += g
		if d.parts == 1 {
			dst[0] = S(math.Copysign(modulus, float64(int64(stream.Uint64()))))
			continue
		}
		sin, cos := math.Sincos(2 * math.Pi * stream.Uniform())
		dst[0], dst[1] = S(modulus*cos), S(modulus*sin)
	}
	if d.Over == sets.Whole {
		d.sums[run] = sum
	}
}

// modulus returns g^(1/p) and g. For large p, g underflows, and then no longer matters.
// Its root does not: Gamma(a) is Gamma(1+a)·U^(1/a), so the root is Gamma(1+a)^(1/p)·U^(1/β).
func (d *drawer[S]) modulus(stream *rng.Stream) (root, g float64) {
	beta := float64(d.parts)
	if d.P == 1 {
		g = stream.Gamma(beta)
		return g, g
	}
	root = stream.Uniform()
	if d.parts == 2 {
		root = math.Sqrt(root)
	}
	if math.IsInf(d.P, 1) {
		return root, 0
	}
	logGamma := math.Log(stream.Gamma(1 + beta/d.P))
	return root * math.Exp(logGamma/d.P), math.Exp(logGamma + d.P*math.Log(root))
}

// normalizeLines puts each row, or each column, on its own ℓ1 ball.
func (d *drawer[S]) normalizeLines(ctx context.Context, dst []S, slack *rng.Stream) error {
	for line := range d.sums {
		d.sums[line] = slack.Exponential()
	}
	down, across := 1, 0 // how an entry's line moves with its row and its column
	if d.Over == sets.EachColumn {
		down, across = 0, 1
	}
	for _, summing := range [2]bool{true, false} {
		for i := 0; i < d.Rows && (i%64 != 63 || ctx.Err() == nil); i++ {
			for j := range d.Cols {
				entry := dst[(i*d.Cols+j)*d.parts:][:d.parts]
				sum := &d.sums[i*down+j*across]
				squares := 0.0
				for k, y := range entry {
					squares += float64(y) * float64(y)
					if !summing {
						entry[k] = S(float64(y) / *sum * d.Radius)
					}
				}
				if summing {
					*sum += math.Sqrt(squares)
				}
			}
		}
	}
	return ctx.Err()
}
