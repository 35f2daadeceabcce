package main

import (
	"slices"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/study"
)

func compareCommand() *command {
	f, q := new(commonFlags), new(request.Compare)
	return &command{
		name: "compare", summary: "how far is the shortcut Σ = I from a uniform draw?", common: f,
		activity: "comparing",
		description: `The shortcut Σ = I sets every singular value to the radius.
This measures its U·Vᵀ against a uniform U·Σ·Vᵀ, and ends with a verdict.
With --paper, the method published (not uniform) reproduces the paper's tables.

Examples:
  ballsample compare -n 5120 -m 25600 --tolerance 5% --confidence 99%
  ballsample compare --sizes 6x6,19x50,19x1000 --plot errors.png
  ballsample compare --paper --plot tables.png`,
		options: slices.Concat(f.sizeOptions(), []option{
			values(list, "sizes", "several sizes `NxM,…`, in place of -n and -m", &q.Sizes, parseSize),
			switchOption("paper", "the 24 sizes of the paper's tables, beside its printed values", &q.Paper),
			f.countOption("average `K` draws (default: 1000, or fewer where they are slow)"),
			methodOption(method.Compare, &f.draws.Method),
			value("prec", "run the printed algorithm in big floats of so many `BITS`", &q.Prec, countUpTo(limits.Bits)),
			f.hoursOption(),
			value("tolerance", "give the exact chance that the spectral error is within `E`, which may be a percentage of the radius, "+
				"and the smallest m at which its mean is", &q.Tolerance, asNumber),
			value("confidence", "with --tolerance, judge by whether that chance is at least `P`, and find the least m "+
				"at which it is",
				&q.Confidence, asNumber),
			f.plotOption("the spectrum, or for several sizes the error against m/n,"),
			f.firstOption(), f.seedOption(), f.radiusOption(), f.fieldOption(),
		}, f.outputOptions(reportFormats)),
		run: func(s *session, _ string) error { return runCompare(s, *q) },
	}
}

// A compareResult prints and plots a report.
type compareResult struct{ *request.CompareReport }

func sizeOf(r request.CompareRow) request.Size { return request.Size{Rows: r.Rows, Cols: r.Cols} }

func runCompare(s *session, q request.Compare) error {
	q.Draws = s.draws
	comparer, err := q.Open()
	if err != nil {
		return err
	}
	if err := s.open(); err != nil {
		return err
	}
	s.caveat(comparer.Caveat)
	found, err := comparer.Run(s.ctx, s.chooseSeed())
	if err != nil {
		return err
	}
	if q.Paper && q.Count == 0 && found.Method == study.Published {
		s.note("%s; the paper made 1000, and --count sets the number", compareResult{found}.drawsText())
	}
	for _, row := range found.Rows {
		if row.AveError == nil {
			s.note("%v: ave and max error are left out, since they need whole matrices; the norm errors need only σ",
				sizeOf(row))
		}
		if row.Failed > 0 {
			s.note("%v: %d of %d draws underflowed, and are left out", sizeOf(row), row.Failed, row.Count)
		}
	}
	result := compareResult{found}
	return s.writeReport(report{json: found, csv: result.records(), table: result.table, panels: result.panels})
}
