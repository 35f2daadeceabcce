package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A lawReport prints and plots the laws of some singular values, in answer to the same questions.
type lawReport struct {
	laws          []*request.LawReport
	probabilities []request.Number // of the quantiles, as they were typed
	isIndexed     bool             // several values were asked for, so that each row names its own
}

func (r lawReport) size() string {
	return fieldPrefix(r.laws[0].Complex) + request.Size{Rows: r.laws[0].Rows, Cols: r.laws[0].Cols}.String()
}

func (r lawReport) isConditional() bool { return r.laws[0].Upper != "" }

// isList reports whether it has several points or several quantiles.
func (r lawReport) isList() bool { return len(r.laws[0].Points) > 1 || len(r.probabilities) > 1 }

// condition returns the words that mark a title as that of a conditional law, if it is one.
func (r lawReport) condition() string {
	if r.isConditional() && r.laws[0].Index > 1 {
		return ", given those above it"
	}
	return ""
}

func nameOfValue(law *request.LawReport) string {
	if law.Index == request.AnyIndex {
		return "a random σ"
	}
	return fmt.Sprintf("σ%d", law.Index)
}

// json reports a lone point or quantile in keys of its own, and not as a list of one.
func (r lawReport) json() any {
	var values []request.LawReport
	for _, law := range r.laws {
		value := *law
		if len(law.Points) == 1 {
			value.LawPoint, value.Points = law.Points[0], nil
		}
		if len(law.Quantiles) == 1 {
			value.Quantile, value.Quantiles = law.Quantiles[0].Quantile, nil
		}
		values = append(values, value)
	}
	first := values[0]
	if !r.isIndexed {
		return first
	}
	return struct {
		Rows    int                 `json:"n"`
		Cols    int                 `json:"m"`
		Complex bool                `json:"complex,omitempty"`
		Digits  int                 `json:"digits"`
		Values  []request.LawReport `json:"values"`
		Proved  bool                `json:"proved,omitempty"`
	}{first.Rows, first.Cols, first.Complex, first.Digits, values, first.Proved}
}

// lists returns a table with a heading for each question that was asked: the points, the quantiles and the moments.
func (r lawReport) lists(law *request.LawReport) [][][]string {
	points := [][]string{{"at", "cdf", "survival", "pdf"}}
	quantiles, moments := [][]string{{"probability", "quantile"}}, [][]string{{"mean", "sd"}}
	for _, p := range law.Points {
		points = append(points, []string{p.At, p.CDF, p.Survival, p.PDF})
	}
	for i := 0; i < len(points) && r.isConditional(); i++ {
		points[i] = slices.Delete(points[i], 2, 3) // it has no survival
	}
	for i, q := range law.Quantiles {
		quantiles = append(quantiles, []string{string(r.probabilities[i]), q.Quantile})
	}
	if law.Mean != "" {
		moments = append(moments, []string{law.Mean, law.SD})
	}
	return slices.DeleteFunc([][][]string{points, quantiles, moments}, func(table [][]string) bool { return len(table) == 1 })
}

// joined puts the tables of lists side by side. They share one row, unless some question has several answers.
func (r lawReport) joined(law *request.LawReport) [][]string {
	tables, rows, before := r.lists(law), [][]string{nil}, 0
	for _, table := range tables {
		rows[0] = append(rows[0], table[0]...)
	}
	for _, table := range tables {
		for _, row := range table[1:] {
			if r.isList() || len(rows) == 1 {
				rows = append(rows, make([]string, len(rows[0])))
			}
			copy(rows[len(rows)-1][before:], row)
		}
		before += len(table[0])
	}
	return rows
}

// stacked puts a table of each law under one heading, with the index in front if there are several.
func (r lawReport) stacked(tableOf func(*request.LawReport) [][]string) [][]string {
	if !r.isIndexed {
		return tableOf(r.laws[0])
	}
	rows := [][]string{append([]string{"index"}, tableOf(r.laws[0])[0]...)}
	for _, law := range r.laws {
		for _, row := range tableOf(law)[1:] {
			rows = append(rows, append([]string{law.Index.String()}, row...))
		}
	}
	return rows
}

// answers has a row for each number of a lone law, named by its JSON key. The label follows the quantile's name.
func (r lawReport) answers(label string) (rows [][]string) {
	table := r.joined(r.laws[0])
	for i, name := range table[0] {
		if name == "quantile" {
			name += label
		}
		if name != "probability" {
			rows = append(rows, []string{name, table[1][i]})
		}
	}
	return rows
}

func (r lawReport) records() [][]string {
	if r.isIndexed || r.isList() {
		return r.stacked(r.joined)
	}
	law, rows := r.laws[0], [][]string{{"name", "value"}}
	if r.isConditional() {
		rows = append(rows, []string{"exponent", strconv.FormatInt(law.Exponent, 10)}, []string{"upper", law.Upper})
	}
	if law.DigitsLost != nil {
		rows = append(rows, []string{"digits_lost", strconv.Itoa(*law.DigitsLost)})
	}
	rows = append(rows, r.answers("")...)
	for j, c := range law.Coefficients {
		rows = append(rows, []string{"coefficient_" + strconv.Itoa(j), c})
	}
	return rows
}

func (r lawReport) table(w io.Writer) {
	first := r.laws[0]
	switch {
	case r.isIndexed:
		printf(w, "Singular values of a %s matrix\n", r.size())
	case first.Coefficients != nil:
		printf(w, "%s of a %s matrix", nameOfValue(first), r.size())
		printPolynomial(w, first)
	default:
		printf(w, "%s of a %s matrix%s\n", nameOfValue(first), r.size(), r.condition())
	}
	show := func(table [][]string) {
		printf(w, "\n")
		align(w, table)
	}
	switch questions := len(r.lists(first)); {
	case r.isList():
		for i := range questions {
			show(r.stacked(func(law *request.LawReport) [][]string { return r.lists(law)[i] }))
		}
	case questions > 0 && r.isIndexed:
		show(r.stacked(r.joined))
	case questions > 0:
		show(r.answers(" " + string(cmp.Or(r.probabilities...))))
	}
}

func printPolynomial(w io.Writer, r *request.LawReport) {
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
