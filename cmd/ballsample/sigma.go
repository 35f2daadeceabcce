package main

import (
	"slices"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/jobs"
	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/engine/method"
)

type sigmaFlags struct {
	method          string
	top             int
	digits, prec    int
	uniforms, given []jobs.Number
}

func sigmaCommand() *command {
	f, own := newCommonFlags(), new(sigmaFlags)
	return &command{
		name: "sigma", summary: "draw singular values only", common: f,
		description: `Prints one draw to a line, in decreasing order.
--given and --uniforms select pfaffian, or with --prec zrecursion, or past 256 values fredholm.

Examples:
  ballsample sigma -n 5120 -m 25600 --seed 1
  ballsample sigma -n 5120 -m 25600 --method fredholm --seed 1
  ballsample sigma -n 1000 --digits 100 --seed 1
  ballsample sigma -n 4 --given 0.9,0.5 --count 3 --digits 30`,
		options: slices.Concat(f.drawOptions(), []option{
			methodOption(method.Sigma, &own.method),
			value("top", "give only the `K` largest values of each draw; pfaffian then works at any size",
				&own.top, countUpTo(limits.Rank)),
			value("digits", "print `D` correct significant digits (default: float64)",
				&own.digits, countUpTo(limits.Digits)),
			value("prec", "fix the working precision at `BITS` instead, and print the digits that come out right",
				&own.prec, countUpTo(limits.Bits)),
			uniformsOption(&own.uniforms, asNumber), givenOption(&own.given, asNumber),
		}, f.outputOptions(drawFormats)),
		run: func(s *session, _ string) error { return own.run(s) },
	}
}

func uniformsOption[T any](dst *[]T, parse func(string) (T, error)) option {
	return values(list, "uniforms", "invert `U1,U2,…`, read as exact decimals, in place of a seed's; "+
		"@FILE reads them from a file", dst, parse)
}

func givenOption[T any](dst *[]T, parse func(string) (T, error)) option {
	return values(list, "given", "condition on the leading singular values `S1,S2,…`; @FILE reads them from a file",
		dst, parse)
}

func (o *sigmaFlags) run(s *session) error {
	if err := s.settleFormat(); err != nil {
		return err
	}
	run, err := jobs.Sigma{
		Draws:    s.draws(o.method),
		Top:      o.top,
		Digits:   o.digits,
		Prec:     o.prec,
		Given:    o.given,
		Uniforms: o.uniforms,
	}.Open()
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
	s.caveat(run.Caveat)
	layout := s.layout(run.Rank())
	if binary || !run.Decimal() {
		return writeDraws(s, layout, func(w drawfile.Writer[float64]) error {
			return run.Floats(s.ctx, seed, w.WriteDraws)
		})
	}
	if err := s.open(); err != nil {
		return err
	}
	return run.Decimals(s.ctx, seed, drawfile.NewTextWriter(s, s.format, layout).WriteDecimals)
}
