package main

import (
	"slices"
	"strconv"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/plots"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/study"
)

func (r lawReport) panels() []plots.Panel {
	first, several := r.laws[0], len(r.laws) > 1
	subject := nameOfValue(first)
	if several {
		subject = "each singular value"
	}
	// The axis is s, unless that would not plot since it is too small, too large or too crowded.
	end, _ := first.End.Float64()
	isWide := slices.ContainsFunc(r.laws, func(law *request.LawReport) bool { return law.Curve.Gap[0] >= 1e-5 })
	axis, origin, unit := "s", end, end
	if !isWide || end < 1e-6 || end > 1e6 {
		axis, origin, unit = "s / upper end − 1", 0, 1
	}
	title := "Density of " + subject + " at " + r.size() + r.condition()
	density := plots.Panel{Title: title, XLabel: axis, YLabel: "density", LegendTop: true}
	cdf := plots.Panel{Title: "CDF", XLabel: axis, YLabel: "probability", FromZero: true}
	const mostNamed = 10 // the colours of the others lie between theirs
	named := spread(len(r.laws), mostNamed)
	var peaks []float64
	for i, law := range r.laws {
		series := plots.Series{Style: plots.Line, Colour: i, Family: len(r.laws)}
		for k, gap := range law.Curve.Gap {
			series.X, series.Y = append(series.X, origin-unit*gap), append(series.Y, law.Curve.Density[k]/unit)
		}
		cdfSeries := series
		cdfSeries.Y = law.Curve.CDF
		if several && slices.Contains(named, i) {
			series.Name = nameOfValue(law)
		}
		density.Series, cdf.Series = append(density.Series, series), append(cdf.Series, cdfSeries)
		peaks = append(peaks, slices.Max(series.Y))
	}
	// This lone point is not seen, but makes the axis reach 1.
	cdf.Series = append(cdf.Series, plots.Series{X: cdf.Series[0].X[:1], Y: []float64{1}, Style: plots.Line})
	const widestRatio = 20 // of peaks that can be seen together on a linear scale
	density.LogY = slices.Max(peaks) > widestRatio*slices.Min(peaks)
	density.FromZero = !density.LogY
	switch hasAny := slices.ContainsFunc(r.laws, func(law *request.LawReport) bool { return law.Index == request.AnyIndex }); {
	case hasAny && !several:
		density.Series = spectrumSeries(first, density.Series[0], origin, unit)
	case !hasAny && several && first.Mean != "" && axis == "s":
		return []plots.Panel{r.meansPanel(), density, cdf}
	}
	return []plots.Panel{density, cdf}
}

func (r lawReport) meansPanel() plots.Panel {
	series := plots.Series{Style: plots.Points}
	for _, law := range r.laws {
		mean, _ := strconv.ParseFloat(law.Mean, 64) // which is a number, and no larger than the radius
		sd, _ := strconv.ParseFloat(law.SD, 64)
		series.X = append(series.X, float64(law.Index))
		series.Y, series.Bars = append(series.Y, mean), append(series.Bars, plots.Around(mean, sd))
	}
	return plots.Panel{
		Title: "Exact means at " + r.size(), XLabel: "index k", YLabel: "mean of σk ± one standard deviation",
		WholeX: true, Series: []plots.Series{series},
	}
}

// spectrumSeries lays the exact density over its limit. Both peak at the radius, so high that the plot ends below that.
func spectrumSeries(law *request.LawReport, exact plots.Series, radius, unit float64) []plots.Series {
	top := 1.5 * exact.Y[len(exact.Y)*83/100] // the points crowd at the radius, so that this is 97% of the way there
	limit := plots.Series{Name: "limit of large size", X: exact.X, Style: plots.Dashed, Colour: 1}
	for _, gap := range law.Curve.Gap {
		limit.Y = append(limit.Y, study.LimitingDensity(law.Rows, law.Cols, 1-gap)/unit)
	}
	exact.Name = "exact"
	for _, series := range []*plots.Series{&exact, &limit} {
		if end := slices.IndexFunc(series.Y, func(y float64) bool { return y > top }); end >= 0 {
			series.X, series.Y = series.X[:end], series.Y[:end]
		}
	}
	return []plots.Series{exact, limit, {
		Name: "Σ = I: all at the radius", Style: plots.Dashed, Colour: plots.Grey,
		X: []float64{radius, radius}, Y: []float64{0, top},
	}}
}
