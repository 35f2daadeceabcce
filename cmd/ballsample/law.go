package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile/text"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

func lawCommand() *command {
	f, q := new(commonFlags), new(request.Law)
	return &command{
		name: "law", summary: "the exact distribution of one singular value", common: f,
		activity: "computing the law",
		description: `With --index K, gives the distribution of the K-th largest singular value, at any size.
With a list of indices, or all, it gives a row for each.

Without --index, it gives that of the value which follows the --given ones.
Up to n = 100 it also prints the polynomial: CDF(s) = s^exponent · Σ coefficients[j]·s^(2j) on [0, upper].

Examples:
  ballsample law -n 5120 -m 25600 --index last --at 0.6668
  ballsample law -n 19 -m 50 --index 10 --quantile 0.99 --plot law.png
  ballsample law -n 200 --index all --mean --digits 6 --format csv
  ballsample law -n 19 -m 50 --index any --at 0.5,0.7,0.9 --format csv
  ballsample law -n 19 -m 50 --index last --at 0.5 --quantile 0.01 --prove
  ballsample law -n 3 -m 5 --given 0.9
  ballsample law -n 19 --given 0.99,0.98,0.95 --at 0.9 --format json`,
		options: slices.Concat(f.sizeOptions(), []option{
			f.indexOption(&q.Indices),
			f.givenOption(),
			f.pointsOption("at", "give the CDF and the density at `S1,S2,…`, and with --index the survival",
				text.ListSpec{}, &q.At),
			f.pointsOption("quantile", "with --index, give the values whose CDFs are `P1,P2,…`",
				text.ListSpec{Percent: true}, &q.Quantile),
			switchOption("mean", "with --index, give the mean and the standard deviation", &q.Mean),
			value("digits", "print `D` correct significant digits (default: 30)",
				&q.Digits, countUpTo(limits.Digits)),
			switchOption("prove", "prove every digit in interval arithmetic; it does not cover --mean", &q.Prove),
			f.plotOption("the density and the CDF"), f.radiusOption(), f.fieldOption(), f.hoursOption(),
			unlisted(f.seedOption()),
		}, f.outputOptions(reportFormats)),
		run: func(s *session, _ string) error { return runLaw(s, *q) },
	}
}

func parseIndex(text string) (request.Index, error) {
	text = strings.ToLower(strings.TrimSpace(text))
	if index, named := map[string]request.Index{"last": -1, "any": request.AnyIndex, "all": request.AllIndices}[text]; named {
		return index, nil
	}
	digits, fromSmallest := strings.CutPrefix(strings.Replace(text, "−", "-", 1), "-")
	index, err := countUpTo(limits.Rank)(digits)
	if err != nil {
		return 0, fmt.Errorf(`%w; the largest value is 1, the smallest is -1 or "last", a random one is "any", `+
			`and "all" is every one`, err)
	}
	if fromSmallest {
		index = -index
	}
	return request.Index(index), nil
}

// indexOption must follow those of the size, which decides whether 1,200 can be one index, as it is for -n.
func (f *commonFlags) indexOption(dst *[]request.Index) option {
	help := "the laws of the values `K1,K2,…`, each alone: 1 is the largest, -1 or last the smallest, " +
		"any a random one, and all every one"
	several := values(list, "index", help, dst, parseIndex)
	return option{name: "index", help: help, kind: list, choices: []string{"1", "last", "any", "all"}, set: func(text string) error {
		first, rest, hasComma := strings.Cut(text, ",")
		index, err := parseIndex(text)
		rank := request.Index(min(f.draws.Rows, cmp.Or(f.draws.Cols, f.draws.Rows)))
		switch {
		case err == nil && (!hasComma || rest[0] == '0'): // nobody lists 000 or 050
			*dst = append(*dst, index)
			return nil
		case err == nil && max(index, -index) <= rank:
			return fmt.Errorf("this may be one index or two: write --index %d, or --index %s --index %s", index, first, rest)
		}
		return several.set(text)
	}}
}

func runLaw(s *session, q request.Law) error {
	if err := s.open(); err != nil {
		return err
	}
	q.Ball, q.Given = s.draws.Ball, s.draws.Given
	q.Curve = s.plot != ""
	found, err := q.Run(s.ctx)
	if err != nil {
		return err
	}
	if q.Prove {
		s.note(provedNote)
	}
	r := lawReport{found, q.Quantile, len(q.Indices) > 1 || slices.Contains(q.Indices, request.AllIndices)}
	return s.writeReport(report{json: r.json(), csv: r.records(), table: r.table, panels: r.panels})
}
