package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/spectrum"
)

const provedNote = "every digit is proved"

func sigmaCommand() *command {
	f, q := new(commonFlags), new(request.Sigma)
	return &command{
		name: "sigma", summary: "draw singular values only", common: f,
		activity: "drawing singular values",
		description: `Prints one draw to a line, in decreasing order.
--given and --uniforms select the recursion, unless a method is named.

Examples:
  ballsample sigma -n 5120 -m 25600 --seed 1
  ballsample sigma -n 5120 -m 25600 --method fredholm --seed 1
  ballsample sigma -n 1000 --digits 100 --seed 1
  ballsample sigma -n 1000 -m 5000 --digits 30 --prove --seed 1
  ballsample sigma -n 4 -m 1e8 --gap --digits 20
  ballsample sigma -n 4 --given 0.9,0.5 --count 3 --digits 30
  ballsample sigma -n 19 -m 50 --uniforms @sobol.npy -o sigma.npy`,
		options: slices.Concat(f.drawOptions(), []option{
			methodOption(method.Sigma, &f.draws.Method),
			value("top", "give only the `K` largest values of each draw, which costs the recursion far less",
				&q.Top, countUpTo(limits.Rank)),
			switchOption("gap", "give the radius less each value, with digits of its own", &q.Gap),
			value("digits", "print `D` correct significant digits (default: float64)",
				&q.Digits, countUpTo(limits.Digits)),
			value("prec", "fix the working precision at `BITS` instead, and print the digits that come out right",
				&q.Prec, countUpTo(limits.Bits)),
			switchOption("prove", "prove every digit in interval arithmetic; it needs --digits", &q.Prove),
			f.uniformsOption(), f.givenOption(), f.hoursOption(),
		}, f.outputOptions(drawFormats)),
		run: func(s *session, _ string) error { return runSigma(s, *q) },
	}
}

func runSigma(s *session, q request.Sigma) error {
	if err := s.settleFormat(); err != nil {
		return err
	}
	q.Draws = s.draws
	run, err := q.Open(s.ctx, s.chooseSeed)
	if err != nil {
		return err
	}
	binary := drawfile.Binary(s.format)
	if binary && run.Decimal() && (q.Prec > 0 || q.Digits > bigmath.Float64Digits) {
		return fault.Invalidf("%s holds float64, which cannot keep these digits: use csv or jsonl", s.format)
	}
	if binary && q.Prove {
		return fault.Invalidf("%s holds float64, and a proof is of decimal digits: use csv or jsonl", s.format)
	}
	s.caveat(run.Caveat)
	layout := s.layout(run.Count, run.Values())
	if binary || !run.Decimal() {
		err = writeDraws(s, drawRun[float64]{layout: layout, produce: run.Floats, keep: true}, drawfile.NewWriter)
	} else {
		err = writeDraws(s, drawRun[string]{layout: layout, produce: run.Decimals, keep: true}, drawfile.NewDecimalWriter)
	}
	if binary && errors.Is(err, spectrum.ErrUnderflow) {
		return fmt.Errorf("%w, in csv or jsonl", err)
	}
	if err == nil && q.Prove {
		s.note(provedNote)
	}
	return err
}
