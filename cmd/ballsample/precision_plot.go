package main

import (
	"fmt"
	"slices"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/plots"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/study"
)

func (p precisionResult) panels() []plots.Panel {
	var bits, digits, ceiling []float64
	for _, r := range slices.SortedFunc(slices.Values(p.Results), func(a, b study.LossRow) int { return a.Bits - b.Bits }) {
		bits = append(bits, float64(r.Bits))
		digits = append(digits, float64(r.CorrectDigits))
		ceiling = append(ceiling, float64(bigmath.Digits(r.ValueBits)))
	}
	accuracy := plots.Panel{
		Title:  fmt.Sprintf("%s at %v: accuracy%s", p.Method, request.Size{Rows: p.Rows, Cols: p.Cols}, p.ofGap()),
		XLabel: "working precision (bits)", YLabel: "correct digits" + p.ofDraws("least"),
		WholeX: true, FromZero: true, LegendTop: true,
		Series: []plots.Series{
			{Name: "if nothing were lost", X: bits, Y: ceiling, Style: plots.Dashed, Colour: plots.Grey},
			{Name: "measured", X: bits, Y: digits, Style: plots.LinePoints},
		},
	}
	if p.finished() == nil {
		return []plots.Panel{accuracy}
	}
	return []plots.Panel{accuracy, p.byValuePanel()}
}

// ofGap returns the words that a title needs under --gap.
func (p precisionResult) ofGap() string {
	if p.Gap {
		return " of the radius less σ"
	}
	return ""
}

// ofDraws names the statistic at the end of an axis label, if there were several draws.
func (p precisionResult) ofDraws(statistic string) string {
	if p.Count == 1 {
		return ""
	}
	return fmt.Sprintf(": %s of %d draws", statistic, p.Count)
}

func (p precisionResult) byValuePanel() plots.Panel {
	panel := plots.Panel{
		Title: "Which values lose the bits", XLabel: "index k of σk", YLabel: "bits lost" + p.ofDraws("median"),
		WholeX: true, FromZero: true, LegendTop: true,
	}
	rows := p.finished()
	for colour, r := range rows {
		series := plots.Series{Name: fmt.Sprint(r.Bits, " bits"), Style: plots.LinePoints, Colour: colour, Family: len(rows)}
		for i, lost := range r.BitsLostByValue {
			series.X, series.Y = append(series.X, float64(i+1)), append(series.Y, float64(lost))
		}
		panel.Series = append(panel.Series, series)
	}
	return panel
}

// sizePanels plots against n, or against m if all the sizes have the same n.
func (p precisionResult) sizePanels() []plots.Panel {
	side, label := func(r study.LossRow) int { return min(r.Rows, r.Cols) }, "n, the shorter side"
	first, style := p.Results[0], plots.LinePoints
	switch {
	case !slices.ContainsFunc(p.Results, func(r study.LossRow) bool { return side(r) != side(first) }):
		label = fmt.Sprint("m, the longer side, for n = ", side(first))
		side = func(r study.LossRow) int { return max(r.Rows, r.Cols) }
	case slices.ContainsFunc(p.Results, func(r study.LossRow) bool { return r.Rows*first.Cols != r.Cols*first.Rows }):
		style = plots.Points // since a line would join unlike shapes
	}
	rows := slices.SortedStableFunc(slices.Values(p.Results), func(a, b study.LossRow) int { return side(a) - side(b) })
	subject := "the corrected recursion"
	if first.Method == study.Published {
		subject = "the printed algorithm"
	}
	panel := plots.Panel{
		Title: fmt.Sprintf("What %s loses%s to rounding", subject, p.ofGap()), XLabel: label,
		YLabel: "bits lost" + p.ofDraws("median and range"), LogX: true, LogY: true, FromZero: true, LegendTop: true,
	}
	for colour, name := range method.Names(method.Precision, nil) {
		series := plots.Series{Name: name, Style: style, Colour: colour}
		for _, r := range rows {
			if string(r.Method) != name || r.BitsLost == r.ValueBits {
				continue
			}
			series.X, series.Y = append(series.X, float64(side(r))), append(series.Y, float64(r.BitsLost))
			if p.Count > 1 {
				series.Bars = append(series.Bars, plots.Bar{Low: float64(r.BitsLostMin), High: float64(r.BitsLostMax)})
			}
		}
		if series.X != nil {
			panel.Series = append(panel.Series, series)
		}
	}
	ends := []float64{float64(side(rows[0])), float64(side(rows[len(rows)-1]))}
	panel.Series = append(panel.Series, plots.Series{
		Name: "all of float64", X: ends, Y: []float64{53, 53}, Style: plots.Dashed, Colour: plots.Grey,
	})
	return []plots.Panel{panel}
}
