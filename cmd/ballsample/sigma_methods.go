package main

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/cost"
	"github.com/ballsample/ballsample/internal/method/published"
	"github.com/ballsample/ballsample/jacobi"
	"github.com/ballsample/ballsample/zrecursion"
)

// A drawer makes singular values on the unit ball, in whichever ways its method can.
type drawer struct {
	fill   func(ctx context.Context, dst []float64, draw uint64) error
	digits func(ctx context.Context, draw uint64, digits int) ([]*big.Float, error)
	at     func(ctx context.Context, draw uint64, prec int) ([]*big.Float, error)
}

// A sigmaSource opens drawers, and knows the rough cost of a draw.
type sigmaSource struct {
	open         func(workers int) (drawer, error)
	nanos, bytes float64
}

func (o *sigmaFlags) source(s *session) (source sigmaSource, err error) {
	k := min(s.rows, s.cols)
	var seed uint64
	if len(o.uniforms) == 0 && len(o.given) < k {
		seed = s.chooseSeed()
	}
	switch o.method {
	case "jacobi":
		source = sigmaSource{nanos: cost.JacobiNanos(k), open: func(workers int) (drawer, error) {
			j, err := jacobi.New(jacobi.Config{Rows: s.rows, Cols: s.cols, Complex: s.isComplex(), Seed: seed, Name: s.name, Workers: workers})
			return drawer{j.Fill, j.Sample, j.SampleAt}, err
		}}
	case "zrecursion":
		source = sigmaSource{nanos: cost.RecursionNanos(k), bytes: cost.RecursionBytes(k), open: func(workers int) (drawer, error) {
			z, err := zrecursion.New(zrecursion.Config{Rows: s.rows, Cols: s.cols, Seed: seed, Name: s.name, Workers: workers})
			return recursionDrawer(z, s.onUnitBall(o.given), o.uniforms), err
		}}
	default:
		s.warn(published.Warning)
		p, err := published.New(published.Config{Rows: s.rows, Cols: s.cols, Seed: seed, Name: s.name, Prec: o.prec})
		if err != nil {
			return source, err
		}
		d := drawer{fill: p.Fill}
		if o.uniforms != nil {
			d.fill = func(ctx context.Context, dst []float64, _ uint64) error { return p.FillFrom(ctx, dst, o.uniforms) }
		}
		source = sigmaSource{nanos: cost.PublishedNanos(k), open: func(int) (drawer, error) { return d, nil }}
	}
	if length := float64(max(o.digits, o.prec/3)); length > 0 {
		const bigFloatSlowdown = 300
		source.nanos *= bigFloatSlowdown * (1 + length*length/1e4)
		source.bytes *= 1 + length/100
	}
	return source, nil
}

func recursionDrawer(z *zrecursion.Sampler, given, uniforms []*big.Rat) drawer {
	return drawer{
		digits: func(ctx context.Context, draw uint64, digits int) ([]*big.Float, error) {
			return z.Sample(ctx, zrecursion.Request{Draw: draw, Given: given, Uniforms: uniforms}, digits)
		},
		at: func(ctx context.Context, draw uint64, prec int) ([]*big.Float, error) {
			return z.SampleAt(ctx, zrecursion.Request{Draw: draw, Given: given, Uniforms: uniforms}, prec)
		},
	}
}
