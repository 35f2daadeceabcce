package main

import (
	"slices"
	"strconv"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/curve"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/plots"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
)

func (all lawResults) panels() []plots.Panel {
	first := all[0]
	subject := first.name()
	if len(all) > 1 {
		subject = "each singular value"
	}
	subject += " at " + first.size()
	if first.conditional() && first.Index > 1 {
		subject += ", given those above it"
	}
	axis := "s"
	if first.Curve.Relative {
		axis = "s / upper end − 1"
	}
	density := plots.Panel{Title: "Density of " + subject, XLabel: axis, YLabel: "density", LegendTop: true}
	cdf := plots.Panel{Title: "CDF", XLabel: axis, YLabel: "probability", FromZero: true}
	const mostNamed = 10 // the colours of the others lie between theirs
	named := spread(len(all), mostNamed)
	var peaks []float64
	for i, r := range all {
		series := plots.Series{X: r.Curve.X, Y: r.Curve.CDF, Style: plots.Line, Colour: i, Family: len(all)}
		cdf.Series = append(cdf.Series, series)
		if series.Y = r.Curve.PDF; len(all) > 1 && slices.Contains(named, i) {
			series.Name = r.name()
		}
		density.Series = append(density.Series, series)
		peaks = append(peaks, slices.Max(r.Curve.PDF))
	}
	const widestRatio = 20 // of peaks that can be seen together on a linear scale
	density.LogY = slices.Max(peaks) > widestRatio*slices.Min(peaks)
	density.FromZero = !density.LogY
	if first.Curve.Limit != nil {
		density.Series = spectrumSeries(first.Curve)
	}
	if all.hasMoments() && len(all) > 1 {
		return []plots.Panel{all.meansPanel(), density, cdf}
	}
	return []plots.Panel{density, cdf}
}

// hasMoments reports whether each law has a place in the spectrum, and a mean that can be plotted.
func (all lawResults) hasMoments() bool {
	return all[0].Mean != "" && !all[0].Curve.Relative &&
		!slices.ContainsFunc(all, func(r lawResult) bool { return r.Index == request.AnyIndex })
}

func (all lawResults) meansPanel() plots.Panel {
	series := plots.Series{Style: plots.Points}
	for _, r := range all {
		mean, _ := strconv.ParseFloat(r.Mean, 64) // which is a number, and no larger than the radius
		sd, _ := strconv.ParseFloat(r.SD, 64)
		series.X = append(series.X, float64(r.Index))
		series.Y, series.Bars = append(series.Y, mean), append(series.Bars, plots.Around(mean, sd))
	}
	return plots.Panel{
		Title: "Exact means at " + all[0].size(), XLabel: "index k", YLabel: "mean of σk ± one standard deviation",
		WholeX: true, Series: []plots.Series{series},
	}
}

// spectrumSeries lays the exact density over its limit. Both peak at the radius, so far that the plot ends below that.
func spectrumSeries(c *curve.Curve) []plots.Series {
	top := 1.5 * c.PDF[len(c.PDF)*97/100]
	below := func(series plots.Series, densities []float64) plots.Series {
		for i := 0; i < len(densities) && densities[i] <= top; i++ {
			series.X, series.Y = c.X[:i+1], densities[:i+1]
		}
		return series
	}
	return []plots.Series{
		below(plots.Series{Name: "exact", Style: plots.Line}, c.PDF),
		below(plots.Series{Name: "limit of large size", Style: plots.Dashed, Colour: 1}, c.Limit),
		{
			Name: "Σ = I: all at the radius", Style: plots.Dashed, Colour: plots.Grey,
			X: []float64{c.Upper, c.Upper}, Y: []float64{0, top},
		},
	}
}
