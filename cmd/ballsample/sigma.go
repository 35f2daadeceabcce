package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/bigmath"
	"github.com/ballsample/ballsample/internal/format/drawfile"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/limits"
	"github.com/ballsample/ballsample/internal/job/parallel"
	"github.com/ballsample/ballsample/internal/job/progress"
	"github.com/ballsample/ballsample/zrecursion"
)

type sigmaFlags struct {
	method          string
	digits, prec    int
	uniforms, given []*big.Rat
}

func sigmaCommand() *command {
	f, own := newCommonFlags(), new(sigmaFlags)
	return &command{
		name: "sigma", summary: "draw singular values only", common: f,
		description: `Prints one draw to a line, in decreasing order.

Examples:
  ballsample sigma -n 5120 -m 25600 --seed 1
  ballsample sigma -n 1000 --digits 100 --seed 1
  ballsample sigma -n 4 --given 0.9,0.5 --count 3 --digits 30`,
		options: slices.Concat(f.drawOptions(), []option{
			choice("method", "`METHOD` is jacobi (default), zrecursion or published (the paper's, not uniform)", &own.method, "jacobi", "zrecursion", "published"),
			value("digits", "print `D` correct significant digits (default: float64)", &own.digits, countUpTo(limits.Digits)),
			value("prec", "fix the working precision at `BITS` instead, and print the digits that come out right", &own.prec, countUpTo(limits.Bits)),
			uniformsOption(&own.uniforms), givenOption(&own.given),
		}, f.outputOptions(drawFormats)),
		run: func(s *session, _ string) error { return own.run(s) },
	}
}

func uniformsOption(dst *[]*big.Rat) option {
	return values(list, "uniforms", "invert `U1,U2,…`, read as exact decimals, in place of a seed's (zrecursion)", dst, parseExact)
}

func givenOption(dst *[]*big.Rat) option {
	return values(list, "given", "condition on the leading singular values `S1,S2,…` (zrecursion)", dst, parseExact)
}

// onUnitBall divides values by the radius.
func (f *commonFlags) onUnitBall(values []*big.Rat) []*big.Rat {
	scaled := make([]*big.Rat, len(values))
	for i, x := range values {
		scaled[i] = new(big.Rat).Quo(x, f.exactRadius)
	}
	return scaled
}

func (o *sigmaFlags) run(s *session) error {
	if err := cmp.Or(s.requireSize(), s.settleFormat(), limits.Draws(s.first, max(s.count, 1)), o.settle(s)); err != nil {
		return err
	}
	source, err := o.source(s)
	if err != nil {
		return err
	}
	layout := s.layout(min(s.rows, s.cols))
	if o.method == "published" || drawfile.Binary(s.format) || o.digits+o.prec == 0 {
		if err := limits.Radius(s.radius, 64); err != nil {
			return err
		}
		return writeDraws(s, layout, func(w drawfile.Writer[float64]) error {
			return streamSigma(s, source, func(ctx context.Context, d drawer, dst []float64, draw uint64) error {
				return o.float64s(ctx, s, d, dst, draw)
			}, w.WriteDraws)
		})
	}
	if err := s.open(); err != nil {
		return err
	}
	w := drawfile.NewTextWriter(s, s.format, layout)
	return streamSigma(s, source, func(ctx context.Context, d drawer, dst []string, draw uint64) error {
		return o.decimals(ctx, s, d, dst, draw)
	}, w.WriteDecimals)
}

// settle picks the method and refuses flags that contradict each other.
func (o *sigmaFlags) settle(s *session) error {
	if o.method == "" && len(o.uniforms)+len(o.given) > 0 {
		o.method = "zrecursion"
	}
	o.method = cmp.Or(o.method, "jacobi")
	switch {
	case o.digits > 0 && o.prec > 0:
		return fault.Invalidf("give --digits or --prec, not both")
	case s.isComplex() && o.method != "jacobi":
		return fault.Invalidf("the %s method is real only: for the complex ball use jacobi, which takes no --given or --uniforms", o.method)
	case len(o.given) > 0 && o.method != "zrecursion", len(o.uniforms) > 0 && o.method == "jacobi":
		return fault.Invalidf("--given and --uniforms need the zrecursion method, not %s", o.method)
	case len(o.uniforms) > 0 && (s.count > 1 || s.first > 0):
		return fault.Invalidf("--uniforms fixes a single draw, so --count and --first do not apply")
	case o.method == "published" && o.digits > 0:
		return fault.Invalidf("the published method works on a grid and has no correct digits to offer: use --prec, or another method")
	case o.method != "published" && drawfile.Binary(s.format) && (o.prec > 0 || o.digits > bigmath.Float64Digits):
		return fault.Invalidf("%s holds float64, which cannot keep these digits: use csv or jsonl", s.format)
	}
	return nil
}

// streamSigma fills batches of draws in parallel, and writes them in order.
func streamSigma[T any](s *session, source sigmaSource, fill func(context.Context, drawer, []T, uint64) error, write func([]T) error) error {
	k := min(s.rows, s.cols)
	plan := parallel.NewPlan(max(s.count, 1), parallel.Workers(s.workers), source.nanos, source.bytes)
	drawers, buffers := make([]drawer, plan.Lanes), make([][]T, plan.Lanes)
	for lane := range drawers {
		var err error
		if drawers[lane], err = source.open(plan.Inner); err != nil {
			return err
		}
		buffers[lane] = make([]T, plan.Batch*k)
	}
	return parallel.Stream(s.ctx, plan, s.first, buffers, func(ctx context.Context, lane int, dst []T, draw uint64) error {
		return fill(ctx, drawers[lane], dst, draw)
	}, write)
}

func (o *sigmaFlags) float64s(ctx context.Context, s *session, d drawer, dst []float64, draw uint64) error {
	if d.fill != nil && o.digits == 0 {
		if err := d.fill(ctx, dst, draw); err != nil {
			return err
		}
		for i := range dst {
			dst[i] *= s.radius
		}
	} else {
		sigma, err := d.digits(ctx, draw, bigmath.Float64Digits)
		if err != nil {
			return err
		}
		copy(dst, bigmath.Float64s(scaled(sigma, s.exactRadius)))
	}
	const smallestNormal = 0x1p-1022
	if dst[len(dst)-1] < smallestNormal {
		return fmt.Errorf("draw %d: the smallest value underflows float64: ask for --digits, in csv or jsonl", draw)
	}
	return nil
}

func (o *sigmaFlags) decimals(ctx context.Context, s *session, d drawer, dst []string, draw uint64) error {
	digits := o.digits
	if o.prec > 0 {
		digits, ctx = bigmath.Digits(o.prec)+2, progress.Scale(ctx, 0.5)
	}
	sigma, err := d.digits(ctx, draw, digits)
	if err != nil {
		return err
	}
	if sigma = scaled(sigma, s.exactRadius); o.prec > 0 {
		// The verified draw only says how many digits of the unverified one to print.
		rough, err := d.at(ctx, draw, o.prec)
		if errors.Is(err, zrecursion.ErrBreakdown) {
			return fmt.Errorf("draw %d at %d bits: %w: raise --prec, or use --digits", draw, o.prec, err)
		} else if err != nil {
			return err
		}
		rough = scaled(rough, s.exactRadius)
		if digits = bigmath.CorrectDigits(rough, sigma, bigmath.Digits(o.prec)); digits == 0 {
			return fmt.Errorf("draw %d has no correct digit at a precision of %d bits: raise --prec, or use --digits", draw, o.prec)
		}
		sigma = rough
	}
	for i, x := range sigma {
		dst[i] = bigmath.Text(x, digits)
	}
	return nil
}

func scaled(values []*big.Float, factor *big.Rat) []*big.Float {
	for i, x := range values {
		product := bigmath.New(x.Prec() + 64).SetRat(factor)
		values[i] = product.Mul(product, x)
	}
	return values
}
