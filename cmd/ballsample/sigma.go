package main

import (
	"cmp"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/bigmath"
	"github.com/ballsample/ballsample/internal/format/drawfile"
	"github.com/ballsample/ballsample/internal/format/exact"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/limits"
	"github.com/ballsample/ballsample/internal/method"
	"github.com/ballsample/ballsample/internal/spectra"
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
--given and --uniforms select pfaffian, or with --prec zrecursion.

Examples:
  ballsample sigma -n 5120 -m 25600 --seed 1
  ballsample sigma -n 1000 --digits 100 --seed 1
  ballsample sigma -n 4 --given 0.9,0.5 --count 3 --digits 30`,
		options: slices.Concat(f.drawOptions(), []option{
			methodOption(method.Sigma, &own.method),
			value("digits", "print `D` correct significant digits (default: float64)", &own.digits, countUpTo(limits.Digits)),
			value("prec", "fix the working precision at `BITS` instead, and print the digits that come out right", &own.prec, countUpTo(limits.Bits)),
			uniformsOption(&own.uniforms), givenOption(&own.given),
		}, f.outputOptions(drawFormats)),
		run: func(s *session, _ string) error { return own.run(s) },
	}
}

func uniformsOption(dst *[]*big.Rat) option {
	return values(list, "uniforms", "invert `U1,U2,…`, read as exact decimals, in place of a seed's", dst, exact.Parse)
}

func givenOption(dst *[]*big.Rat) option {
	return values(list, "given", "condition on the leading singular values `S1,S2,…`", dst, exact.Parse)
}

func (o *sigmaFlags) run(s *session) error {
	if err := cmp.Or(s.requireSize(), s.settleFormat()); err != nil {
		return err
	}
	run, err := spectra.Job{
		Rows: s.rows, Cols: s.cols, Complex: s.isComplex(), Method: o.method, Radius: s.exactRadius, Name: s.name,
		First: s.first, Count: max(s.count, 1), Workers: s.workers, Digits: o.digits, Prec: o.prec, Given: o.given, Uniforms: o.uniforms,
	}.Prepare()
	if err != nil {
		return err
	}
	binary := drawfile.Binary(s.format)
	if binary && run.Decimal() && (o.prec > 0 || o.digits > bigmath.Float64Digits) {
		return fault.Invalidf("%s holds float64, which cannot keep these digits: use csv or jsonl", s.format)
	}
	var seed uint64
	if run.Random() {
		seed = s.chooseSeed()
	}
	s.caveat(method.Sigma, run.Method.Name)
	layout := s.layout(run.Rank())
	if binary || !run.Decimal() {
		return writeDraws(s, layout, func(w drawfile.Writer[float64]) error { return run.Floats(s.ctx, seed, w.WriteDraws) })
	}
	if err := s.open(); err != nil {
		return err
	}
	return run.Decimals(s.ctx, seed, drawfile.NewTextWriter(s, s.format, layout).WriteDecimals)
}
