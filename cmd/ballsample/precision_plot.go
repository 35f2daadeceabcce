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
	var bits, digits, ceiling, seconds []float64
	for _, r := range slices.SortedFunc(slices.Values(p.Results), func(a, b study.LossRow) int { return a.Bits - b.Bits }) {
		bits = append(bits, float64(r.Bits))
		seconds = append(seconds, r.Seconds)
		digits = append(digits, float64(r.CorrectDigits))
		ceiling = append(ceiling, float64(bigmath.Digits(r.Bits)))
	}
	const axis = "working precision (bits)"
	accuracy := plots.Panel{
		Title:  fmt.Sprintf("%s at %v: accuracy", p.Method, request.Size{Rows: p.Rows, Cols: p.Cols}),
		XLabel: axis, YLabel: "correct digits" + p.ofDraws("least"), WholeX: true, FromZero: true, LegendTop: true,
		Series: []plots.Series{
			{Name: "if nothing were lost", X: bits, Y: ceiling, Style: plots.Dashed, Colour: plots.Grey},
			{Name: "measured", X: bits, Y: digits, Style: plots.LinePoints},
		},
	}
	time := plots.Panel{
		Title: "Time of one draw", XLabel: axis, YLabel: "seconds", WholeX: true, FromZero: true,
		Series: []plots.Series{{X: bits, Y: seconds, Style: plots.LinePoints}},
	}
	if p.finished() == nil {
		return []plots.Panel{accuracy, time}
	}
	return []plots.Panel{accuracy, p.byValuePanel(), time}
}

// ofDraws ends the label of a statistic of several draws.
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

func (p precisionResult) sizePanels() []plots.Panel {
	rank := func(r study.LossRow) int { return min(r.Rows, r.Cols) }
	rows := slices.SortedStableFunc(slices.Values(p.Results), func(a, b study.LossRow) int { return rank(a) - rank(b) })
	panel := plots.Panel{
		Title: "What the paper's recursion loses to rounding", XLabel: "n, the shorter side",
		YLabel: "bits lost" + p.ofDraws("median and range"), LogX: true, LogY: true, FromZero: true, LegendTop: true,
	}
	style := plots.LinePoints
	if slices.ContainsFunc(rows, func(r study.LossRow) bool { return r.Rows*rows[0].Cols != r.Cols*rows[0].Rows }) {
		style = plots.Points // since a line would join unlike shapes
	}
	for colour, name := range method.Names(method.Precision, nil) {
		series := plots.Series{Name: name, Style: style, Colour: colour}
		for _, r := range rows {
			if string(r.Method) != name || r.BitsLost == r.Bits {
				continue
			}
			series.X, series.Y = append(series.X, float64(rank(r))), append(series.Y, float64(r.BitsLost))
			if p.Count > 1 {
				series.Bars = append(series.Bars, plots.Bar{Low: float64(r.BitsLostMin), High: float64(r.BitsLostMax)})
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
