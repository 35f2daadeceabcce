package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/approx"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/plots"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/study"
)

// mostSpectra is as many as one panel can show.
const mostSpectra = 6

func (c compareResult) panels() []plots.Panel {
	switch {
	case c.Rows[0].Paper != nil && c.Method == study.Published:
		return c.tablePanels()
	case c.Rows[0].Paper != nil:
		largest := slices.DeleteFunc(slices.Clone(c.Rows), func(r request.CompareRow) bool { return r.Rows != 19 || r.Cols > 50 })
		return []plots.Panel{c.spectrumPanel(largest), c.paperPanel()}
	case len(c.Rows) == 1:
		return []plots.Panel{c.spectrumPanel(c.Rows)}
	case len(c.Rows) <= mostSpectra:
		return []plots.Panel{c.errorPanel(spectralError), c.spectrumPanel(c.Rows)}
	}
	return []plots.Panel{c.errorPanel(spectralError), c.errorPanel(frobeniusError)}
}

// tablePanels has a panel for each row of the paper's Table 1.
func (c compareResult) tablePanels() (panels []plots.Panel) {
	for i, r := range c.Rows {
		var indices []float64
		for k := range r.SigmaMean {
			indices = append(indices, float64(k+1))
		}
		series := []plots.Series{
			{Name: "uniform law, exact", X: indices, Y: r.SigmaMeanExact, Style: plots.LinePoints, Colour: 2},
			{Name: "the paper's table", X: indices, Y: r.Paper.SigmaMean, Style: plots.Crosses, Colour: 1},
			{Name: "ours, by its algorithm", X: indices, Y: r.SigmaMean},
		}
		for k := 0; k < len(series) && i > 0; k++ { // the first panel has room for the legend
			series[k].Name = ""
		}
		panels = append(panels, plots.Panel{
			Title: sizeOf(r).String(), XLabel: "k", YLabel: "mean of σk", WholeX: true, Series: series,
			FromZero: r.Rows == r.Cols,
		})
	}
	return panels
}

// bySpectrumPosition places each value at the middle of its share of [0, 1].
func bySpectrumPosition(
	name string, sigma []float64, radius float64, most int, style plots.Style, colour int,
) plots.Series {
	series := plots.Series{Name: name, Style: style, Colour: colour}
	for _, i := range spread(len(sigma), most) {
		series.X = append(series.X, (float64(i)+0.5)/float64(len(sigma)))
		series.Y = append(series.Y, sigma[i]/radius)
	}
	return series
}

func (c compareResult) spectrumPanel(rows []request.CompareRow) plots.Panel {
	const mostPoints, curvePoints = 50, 400
	panel := plots.Panel{
		Title:  fmt.Sprintf("Mean singular values (%s%s)", fieldPrefix(rows[0].Complex), c.methodText()),
		XLabel: "position in the spectrum, (i − ½)/n", YLabel: "σ / radius",
		Series: []plots.Series{
			{Name: "σ = 1, the shortcut", X: []float64{0, 1}, Y: []float64{1, 1}, Style: plots.Dashed, Colour: plots.Grey},
		},
	}
	for colour, r := range rows {
		limit := bySpectrumPosition("", study.LimitingSpectrum(r.Rows, r.Cols, curvePoints), 1, curvePoints, plots.Line,
			plots.Grey)
		if colour == 0 {
			limit.Name = "limiting law"
		}
		panel.Series = append(panel.Series, limit,
			bySpectrumPosition(sizeOf(r).String(), r.SigmaMean, r.Radius, mostPoints, plots.Points, colour))
		if r.Paper != nil {
			panel.Series = append(panel.Series, bySpectrumPosition(sizeOf(r).String()+" in the paper", r.Paper.SigmaMean,
				1, mostPoints, plots.Crosses, colour))
		}
	}
	return panel
}

// An errorMeasure is one way to measure the shortcut's error.
type errorMeasure struct {
	name, unit, limitName string
	of                    func(r request.CompareRow) study.Stat
	limit                 func(rows, cols int) float64
}

var (
	spectralError = errorMeasure{
		name: "Spectral", unit: "error / radius", limitName: "limit 2n/(n+m)", limit: approx.SpectralError,
		of: func(r request.CompareRow) study.Stat {
			return study.Stat{Mean: r.SpectralError.Mean / r.Radius, SD: r.SpectralError.SD / r.Radius}
		},
	}
	frobeniusError = errorMeasure{
		name: "Frobenius", unit: "relative error", limitName: "limit of large size", limit: study.LimitingFrobeniusError,
		of: func(r request.CompareRow) study.Stat { return r.RelativeFrobeniusError },
	}
)

func shorter(r request.CompareRow) int    { return min(r.Rows, r.Cols) }
func aspect(r request.CompareRow) float64 { return float64(max(r.Rows, r.Cols)) / float64(shorter(r)) }

// errorPanel has a curve against m/n for each n. If there is only one m/n, it has one curve against n.
func (c compareResult) errorPanel(measure errorMeasure) plots.Panel {
	rows := slices.SortedFunc(slices.Values(c.Rows), func(a, b request.CompareRow) int {
		return cmp.Or(cmp.Compare(shorter(a), shorter(b)), cmp.Compare(aspect(a), aspect(b)))
	})
	var aspects []float64
	for _, r := range rows {
		aspects = append(aspects, aspect(r))
	}
	least, most := slices.Min(aspects), slices.Max(aspects)
	panel := plots.Panel{
		Title:  fmt.Sprintf("%s error of Σ = I (%s%s)", measure.name, fieldPrefix(rows[0].Complex), c.methodText()),
		XLabel: "m/n, the longer side over the shorter", YLabel: measure.unit + ": mean ± one standard deviation",
		LogX: true, LogY: true,
	}
	place := func(r request.CompareRow) (curve string, x float64) { return fmt.Sprint("n = ", shorter(r)), aspect(r) }
	limit := measure.limitCurve(least, most)
	if least == most {
		panel.XLabel = "n, the shorter side"
		place = func(r request.CompareRow) (string, float64) { return "m/n = " + brief(least), float64(shorter(r)) }
		limit.X, limit.Y = []float64{float64(shorter(rows[0])), float64(shorter(rows[len(rows)-1]))}, limit.Y[:2]
	}
	var curves []plots.Series
	for _, r := range rows {
		name, x := place(r)
		if len(curves) == 0 || curves[len(curves)-1].Name != name {
			curves = append(curves, plots.Series{Name: name, Style: plots.LinePoints, Colour: len(curves)})
		}
		curve, stat := &curves[len(curves)-1], measure.of(r)
		curve.X, curve.Y = append(curve.X, x), append(curve.Y, stat.Mean)
		curve.Bars = append(curve.Bars, plots.Around(stat.Mean, stat.SD))
	}
	for i := range curves {
		curves[i].Family = len(curves)
	}
	panel.Series = slices.Concat(curves, []plots.Series{limit})
	return panel
}

// limitCurve runs between two values of m/n.
func (measure errorMeasure) limitCurve(least, most float64) plots.Series {
	const points, n = 60, 1_000_000 // only m/n matters, and this n lets it vary finely
	limit := plots.Series{Name: measure.limitName, Style: plots.Dashed, Colour: plots.Grey}
	limit.X = floats.LogSpan(make([]float64, points), least, most)
	for _, ratio := range limit.X {
		limit.Y = append(limit.Y, measure.limit(n, int(math.Round(n*ratio))))
	}
	return limit
}

// paperPanel sets each measured error beside the one that the paper prints.
func (c compareResult) paperPanel() plots.Panel {
	panel := plots.Panel{Title: "Mean error of Σ = I", YLabel: "error", LogY: true, Series: []plots.Series{
		{Name: "spectral", Colour: 2},
		{Name: "relative Frobenius", Colour: 3},
		{Name: "max entry", Colour: 4},
		{Name: "ave entry", Colour: 5},
		{Name: "max entry in the paper", Style: plots.Crosses, Colour: 4},
	}}
	for x, r := range c.Rows {
		panel.Categories = append(panel.Categories, sizeOf(r).String())
		for i, mean := range []float64{
			r.SpectralError.Mean, r.RelativeFrobeniusError.Mean, r.MaxError.Mean, r.AveError.Mean, r.Paper.MaxError.Mean,
		} {
			series := &panel.Series[i]
			series.X, series.Y = append(series.X, float64(x)), append(series.Y, mean)
		}
	}
	return panel
}
