package main

import (
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/jobs"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/plots"
	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/engine/method"
	"github.com/ballsample/ballsample/study"
)

// runSizes is precision with --sizes, which sets the forms of the recursion side by side.
func (o *precisionFlags) runSizes(s *session) error {
	if s.size != (jobs.Size{}) || o.Bits != nil || o.Given != nil || o.Uniforms.Numbers != nil {
		return fault.Invalidf("--sizes chooses the precisions and draws from the seed: " +
			"leave out -n, -m, --bits, --given and --uniforms")
	}
	if err := s.open(); err != nil {
		return err
	}
	config := study.LossConfig{Method: ball.Method(s.method), Seed: s.chooseSeed(), Draw: s.first, Workers: s.workers}
	for _, size := range o.sizes {
		config.Sizes = append(config.Sizes, [2]int{size.Rows, size.Cols})
	}
	rows, err := study.Losses(s.ctx, config)
	if err != nil {
		return err
	}
	if err := s.draw(func() []plots.Panel { return lossPanels(rows) }); err != nil {
		return err
	}
	records := [][]string{append([]string{"n", "m", "method"}, precisionColumns...)}
	for _, r := range rows {
		size := []string{strconv.Itoa(r.Rows), strconv.Itoa(r.Cols), string(r.Method)}
		records = append(records, append(size, precisionRecord(r.PrecisionRow)...))
	}
	return s.writeReport(report{json: map[string]any{"rows": rows}, csv: records, table: func(w io.Writer) {
		printf(w, "Bits lost by the worst value of one draw:\n\n")
		align(w, lossTable(rows))
	}})
}

// lossTable has a row for each size, and a column for each form.
func lossTable(rows []study.LossRow) [][]string {
	names := method.Names(method.Precision, func(m *method.Method) bool {
		return slices.ContainsFunc(rows, func(r study.LossRow) bool { return string(r.Method) == m.Name })
	})
	table := [][]string{append([]string{"size"}, names...)}
	for _, r := range rows {
		if size := fmt.Sprintf("%dx%d", r.Rows, r.Cols); table[len(table)-1][0] != size {
			table = append(table, append([]string{size}, slices.Repeat([]string{"-"}, len(names))...))
		}
		table[len(table)-1][1+slices.Index(names, string(r.Method))] = lostText(r.PrecisionRow)
	}
	return table
}

func lossPanels(rows []study.LossRow) []plots.Panel {
	rank := func(r study.LossRow) int { return min(r.Rows, r.Cols) }
	rows = slices.SortedStableFunc(slices.Values(rows), func(a, b study.LossRow) int { return rank(a) - rank(b) })
	panel := plots.Panel{
		Title: "What the paper's recursion loses to rounding", XLabel: "n, the shorter side", YLabel: "bits lost",
		LogX: true, LogY: true, LegendTop: true,
	}
	for colour, name := range method.Names(method.Precision, nil) {
		series := plots.Series{Name: name, Style: plots.LinePoints, Colour: colour}
		for _, r := range rows {
			if string(r.Method) == name && !r.BrokeDown {
				series.X = append(series.X, float64(rank(r)))
				series.Y = append(series.Y, float64(max(1, r.BitsLost)))
			}
		}
		if series.X != nil {
			panel.Series = append(panel.Series, series)
		}
	}
	ends := []float64{float64(rank(rows[0])), float64(rank(rows[len(rows)-1]))}
	panel.Series = append(panel.Series, plots.Series{
		Name: "all of float64", X: ends, Y: []float64{53, 53}, Style: plots.Dashed, Colour: plots.Grey,
	})
	return []plots.Panel{panel}
}
