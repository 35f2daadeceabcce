package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/jobs"
	"github.com/ballsample/ballsample/internal/exact"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/limits"
	"github.com/ballsample/ballsample/internal/job/progress"
	"github.com/ballsample/ballsample/internal/method"
	"github.com/ballsample/ballsample/internal/method/published"
	"github.com/ballsample/ballsample/study"
)

type compareFlags struct {
	sizes     []size
	paper     bool
	method    ball.Method
	exact     bool // whether the method is
	tolerance float64
}

func compareCommand() *command {
	f, own := newCommonFlags(), new(compareFlags)
	return &command{
		name: "compare", summary: "exact draws against the shortcut Σ = I; the paper's two tables", common: f,
		description: `Measures U·Vᵀ against U·Σ·Vᵀ with the same U and V, and ends with a verdict.

Examples:
  ballsample compare -n 5120 -m 25600 --tolerance 0.05
  ballsample compare --sizes 6x6,19x50,19x1000 --plot errors.png
  ballsample compare --paper`,
		options: slices.Concat(f.sizeOptions(), []option{
			values(list, "sizes", "several sizes `NxM,…`, in place of -n and -m", &own.sizes, parseSize),
			switchOption("paper", "the 24 sizes of the paper's tables, beside its printed values", &own.paper),
			f.countOption("average `K` draws (default: 1000, or fewer at large sizes)"),
			methodOption(method.Compare, &own.method),
			value("tolerance", "find the smallest m whose mean spectral error is within `E`",
				&own.tolerance, exact.Positive),
			f.plotOption("the spectrum, and the errors of several sizes,"),
			f.firstOption(), f.seedOption(), f.radiusOption(), f.fieldOption(),
		}, f.outputOptions(reportFormats)),
		run: func(s *session, _ string) error { return own.run(s) },
	}
}

type compareResult struct {
	Method    ball.Method  `json:"method"`
	Seed      uint64       `json:"seed,string"`
	Tolerance float64      `json:"tolerance,omitempty"`
	Rows      []compareRow `json:"rows"`
}

type compareRow struct {
	*study.Comparison
	SmallestM *study.Threshold     `json:"smallest_m,omitempty"`
	Paper     *published.Row       `json:"paper,omitempty"`
	Exponents *published.Exponents `json:"exponents,omitempty"`
	Verdict   string               `json:"verdict"`
}

func (r compareRow) size() size { return size{r.Rows, r.Cols} }

func (o *compareFlags) settleSizes(s *session) error {
	ways := []bool{s.size != size{}, o.sizes != nil, o.paper}
	if len(slices.DeleteFunc(ways, func(used bool) bool { return !used })) != 1 {
		return fault.Invalidf("give exactly one of -n (with -m), --sizes and --paper")
	}
	if o.paper && s.isComplex() {
		return fault.Invalidf("the paper's tables are real only: for the complex ball give -n or --sizes")
	}
	if o.paper {
		s.count = cmp.Or(s.count, 1000)
		for _, row := range published.Tables() {
			o.sizes = append(o.sizes, size{row.N, row.M})
		}
	}
	if o.sizes == nil {
		if err := s.requireSize(); err != nil {
			return err
		}
		o.sizes = []size{s.size}
	}
	for _, size := range o.sizes {
		if err := limits.Size(size.rows, size.cols); err != nil {
			return err
		}
	}
	return nil
}

func (o *compareFlags) run(s *session) error {
	if err := o.settleSizes(s); err != nil {
		return err
	}
	if err := s.open(); err != nil {
		return err
	}
	m, err := method.Find(method.Compare, string(o.method))
	if err != nil {
		return err
	}
	o.method, o.exact = ball.Method(m.Name), m.Exact()
	if m.Misleading {
		s.caveat(jobs.CaveatOf(method.Compare, m.Name, s.givenSize()))
	}
	result := &compareResult{Method: o.method, Seed: s.chooseSeed(), Tolerance: o.tolerance}
	ctx := progress.Scale(s.ctx, 1/float64(len(o.sizes)))
	smallestM := study.SmallestM
	if s.isComplex() {
		smallestM = study.SmallestMComplex
	}
	thresholds := map[int]*study.Threshold{}
	for i, size := range o.sizes {
		k := min(size.rows, size.cols)
		if o.tolerance > 0 && thresholds[k] == nil {
			threshold, err := smallestM(ctx, k, o.tolerance/s.radius, result.Seed, s.workers)
			if err != nil {
				return err
			}
			thresholds[k] = &threshold
		}
		comparison, err := study.Compare(ctx, study.CompareConfig{
			Rows:    size.rows,
			Cols:    size.cols,
			Complex: s.isComplex(),
			Radius:  s.radius,
			Method:  o.method,
			First:   s.first,
			Count:   s.count,
			Seed:    result.Seed,
			Workers: s.workers,
		})
		if err != nil {
			return err
		}
		row := compareRow{Comparison: comparison, SmallestM: thresholds[k]}
		row.Verdict = o.verdict(row)
		if o.paper {
			row.Paper = &published.Tables()[i]
		}
		if o.paper && k > 1 {
			row.Exponents = new(published.TableExponents(size.rows, size.cols))
		}
		if row.AveError == nil {
			s.note("%v: ave and max error are left out, since they need whole matrices; the norm errors need only σ",
				size)
		}
		if row.Failed > 0 {
			s.note("%v: %d of %d draws underflowed, and are left out", size, row.Failed, row.Count)
		}
		result.Rows = append(result.Rows, row)
	}
	if err := s.draw(result.panels); err != nil {
		return err
	}
	return s.writeReport(report{json: result, csv: result.records(), table: result.table})
}

// Without --tolerance, the verdict takes these spectral errors for close and for rough.
const (
	closeError = 0.01
	roughError = 0.1
)

func (o *compareFlags) verdict(r compareRow) string {
	if !o.exact {
		return fmt.Sprintf("none at %v, since the %s method's draws are not a uniform reference.", r.size(), o.method)
	}
	share := r.SpectralError.Mean / r.Radius
	judgement := "is not a good stand-in for a uniform draw"
	switch {
	case o.tolerance > 0 && r.SpectralError.Mean <= o.tolerance:
		judgement = fmt.Sprintf("is within the tolerance %g", o.tolerance)
	case o.tolerance > 0:
		judgement = fmt.Sprintf("is not within the tolerance %g", o.tolerance)
	case share <= closeError:
		judgement = "is close to a uniform draw"
	case share <= roughError:
		judgement = "is only a rough stand-in for a uniform draw"
	}
	percent := func(x float64) string { return strconv.FormatFloat(100*x, 'g', 3, 64) + "%" }
	text := fmt.Sprintf("at %v, Σ = I %s: it is off by %s of the radius in spectral norm, and by %s in Frobenius norm.",
		r.size(), judgement, percent(share), percent(r.RelativeFrobeniusError.Mean))
	if t := r.SmallestM; t != nil {
		text += fmt.Sprintf(" For n = %d the smallest m within %g is %d", len(r.SigmaMean), o.tolerance, t.M)
		if t.Margin > 0 {
			text += fmt.Sprintf(" ± %d", t.Margin)
		}
		text += "."
	}
	return text
}
