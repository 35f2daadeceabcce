package method

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/bigmath"
	"github.com/ballsample/ballsample/zrecursion"
)

var zrecursionMethod = &Method{
	Name: "zrecursion", Uses: Sample | Sigma | Compare, Digits: true, Uniforms: true, Given: true,
	spectrum: func(c Config) (*Spectrum, error) {
		s, err := zrecursion.New(zrecursion.Config{Rows: c.Rows, Cols: c.Cols, Seed: c.Seed, Name: c.Name, Workers: c.Workers})
		n := float64(c.rank())
		return recursionSpectrum(s, c, Cost{5e4*n + 40*math.Pow(n, 5), math.Pow(n, 4) * (26 + n*n/120)}), err
	},
}

// A recursion is a sampler that inverts the conditional laws one after another.
type recursion interface {
	Sample(ctx context.Context, r zrecursion.Request, digits int) ([]*big.Float, error)
	SampleAt(ctx context.Context, r zrecursion.Request, prec int) ([]*big.Float, error)
}

func recursionSpectrum(r recursion, c Config, cost Cost) *Spectrum {
	request := func(draw uint64) zrecursion.Request {
		return zrecursion.Request{Draw: draw, Given: c.Given, Uniforms: c.Uniforms}
	}
	return &Spectrum{
		Cost: cost,
		Fill: func(ctx context.Context, dst []float64, draw uint64) error {
			sigma, err := r.Sample(ctx, request(draw), bigmath.Float64Digits)
			copy(dst, bigmath.Float64s(sigma))
			return err
		},
		Digits: func(ctx context.Context, draw uint64, digits int) ([]*big.Float, error) {
			return r.Sample(ctx, request(draw), digits)
		},
		At: func(ctx context.Context, draw uint64, prec int) ([]*big.Float, error) {
			return r.SampleAt(ctx, request(draw), prec)
		},
	}
}
