package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

func lawCommand() *command {
	f, q := newCommonFlags(), new(request.Law)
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
			f.givenOption(&q.Given),
			f.pointsOption("at", "give the CDF and the density at `S1,S2,…`, and with --index the survival", &q.At),
			f.pointsOption("quantile", "with --index, give the values whose CDFs are `P1,P2,…`", &q.Quantile),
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
		rank := request.Index(min(f.size.Rows, cmp.Or(f.size.Cols, f.size.Rows)))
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
	q.Size = s.size
	q.Radius = s.radiusText
	q.Field = s.field
	q.Workers = s.workers
	q.Curve = s.plot != ""
	found, err := q.Run(s.ctx)
	if err != nil {
		return err
	}
	if q.Prove {
		s.note(provedNote)
	}
	var all lawResults
	for _, r := range found {
		all = append(all, lawResult{r.Collapse(), q.Quantile})
	}
	if err := s.draw(all.panels); err != nil {
		return err
	}
	if len(q.Indices) > 1 || slices.Contains(q.Indices, request.AllIndices) {
		return s.writeReport(all.report())
	}
	return s.writeReport(report{json: all[0], csv: all[0].records(), table: all[0].table})
}

// A lawResult prints and plots a report.
type lawResult struct {
	request.LawReport
	probabilities []request.Number // whose quantiles it has
}

func (r lawResult) size() string {
	return fieldPrefix(r.Complex) + request.Size{Rows: r.Rows, Cols: r.Cols}.String()
}

func (r lawResult) conditional() bool { return r.Upper != "" }

// name is that of its singular value.
func (r lawResult) name() string {
	if r.Index == request.AnyIndex {
		return "a random σ"
	}
	return fmt.Sprintf("σ%d", r.Index)
}

// isList reports whether it has several points or several quantiles.
func (r lawResult) isList() bool { return r.Points != nil || r.Quantiles != nil }

// lists returns a table with a heading for each that was asked for: the points, the quantiles and the moments.
func (r lawResult) lists() (tables [][][]string) {
	points, quantiles := [][]string{{"at", "cdf", "survival", "pdf"}}, [][]string{{"probability", "quantile"}}
	for _, p := range append(slices.Clip(r.Points), r.LawPoint) {
		points = append(points, []string{p.At, p.CDF, p.Survival, p.PDF})
	}
	for i := 0; i < len(points) && r.conditional(); i++ {
		points[i] = slices.Delete(points[i], 2, 3) // it has no survival
	}
	for i, probability := range r.probabilities {
		quantile := r.Quantile
		if r.Quantiles != nil {
			quantile = r.Quantiles[i].Quantile
		}
		quantiles = append(quantiles, []string{string(probability), quantile})
	}
	for _, table := range [][][]string{points, quantiles, {{"mean", "sd"}, {r.Mean, r.SD}}} {
		if table = slices.DeleteFunc(table, func(row []string) bool { return row[0] == "" }); len(table) > 1 {
			tables = append(tables, table)
		}
	}
	return tables
}

// joined makes one table of several, in which each keeps its own rows and columns.
func joined(tables [][][]string) [][]string {
	rows := [][]string{nil}
	for _, table := range tables {
		for _, row := range table[1:] {
			rows = append(rows, append(make([]string, len(rows[0])), row...))
		}
		rows[0] = append(rows[0], table[0]...)
	}
	for i, row := range rows {
		rows[i] = append(row, make([]string, len(rows[0])-len(row))...)
	}
	return rows
}

// answers lists the values that were asked for, by their names in JSON.
func (r lawResult) answers() [][]string {
	rows := [][]string{
		{"at", r.At}, {"cdf", r.CDF}, {"survival", r.Survival}, {"pdf", r.PDF},
		{"quantile", r.Quantile}, {"mean", r.Mean}, {"sd", r.SD},
	}
	return slices.DeleteFunc(rows, func(row []string) bool { return row[1] == "" })
}

func (r lawResult) records() [][]string {
	if r.isList() {
		return joined(r.lists())
	}
	rows := [][]string{{"name", "value"}}
	if r.conditional() {
		rows = append(rows, []string{"exponent", strconv.FormatInt(r.Exponent, 10)}, []string{"upper", r.Upper})
	}
	if r.DigitsLost != nil {
		rows = append(rows, []string{"digits_lost", strconv.Itoa(*r.DigitsLost)})
	}
	rows = append(rows, r.answers()...)
	for j, c := range r.Coefficients {
		rows = append(rows, []string{"coefficient_" + strconv.Itoa(j), c})
	}
	return rows
}

func (r lawResult) table(w io.Writer) {
	printf(w, "%s of a %s matrix", r.name(), r.size())
	switch {
	case r.Coefficients != nil:
		r.polynomial(w)
	case r.conditional() && r.Index > 1:
		printf(w, ", given those above it\n")
	default:
		printf(w, "\n")
	}
	answers := r.answers()
	for _, row := range answers {
		if row[0] == "quantile" {
			row[0] += " " + string(r.probabilities[0])
		}
	}
	tables := [][][]string{answers}
	if r.isList() {
		tables = r.lists()
	}
	for _, table := range tables {
		if len(table) > 0 {
			printf(w, "\n")
			align(w, table)
		}
	}
}

func (r lawResult) polynomial(w io.Writer) {
	printf(w, " has CDF(s) = s^%d · Σ c[j]·s^(2j) on [0, %s]\n\n", r.Exponent, r.Upper)
	rows := [][]string{{"j", " c[j]"}}
	for j, c := range r.Coefficients {
		if c[0] != '-' {
			c = " " + c
		}
		rows = append(rows, []string{strconv.Itoa(j), c})
	}
	align(w, rows)
	lost := *r.DigitsLost
	printf(w, "\nEvaluating these coefficients will lose up to %s, and they have %d.\n",
		fault.Count(lost, "digit"), r.Digits)
	if lost > 0 {
		printf(w, "To keep %d, use --digits %d; --at loses none.\n", r.Digits, r.Digits+lost)
	}
}
