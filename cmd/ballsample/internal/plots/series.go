package plots

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Style is a way to draw a series.
type Style int

// The styles.
const (
	Points Style = iota
	Crosses
	Line
	Dashed
	LinePoints
)

// Grey is the colour of reference lines. Colours from 0 up are those of a palette.
const Grey = -1

// A Series is a set of points. One with no name stays out of the legend.
type Series struct {
	Name   string
	X, Y   []float64
	Bars   []Bar // for each point, if there are any
	Style  Style
	Colour int
	// Family is the number of colours in use, where that may be more than the palette has.
	Family int
}

// A Bar is the range of an error bar.
type Bar struct{ Low, High float64 }

// Around returns the bar that reaches equally far to each side of a value.
func Around(value, reach float64) Bar { return Bar{value - reach, value + reach} }

var (
	// palette is Okabe and Ito's, which stays distinct under colour blindness.
	palette = []color.RGBA{
		{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255},
		{86, 180, 233, 255},
	}
	// ramp runs from dark to light, so that a large family keeps its order in grey too.
	ramp = []color.RGBA{{50, 20, 110, 255}, {0, 114, 178, 255}, {0, 158, 115, 255}, {240, 170, 0, 255}}
	// shapes tell neighbouring colours apart.
	shapes = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}}
)

func (s Series) colour() color.Color {
	switch {
	case s.Colour == Grey:
		return color.Gray{100}
	case s.Family <= len(palette):
		return palette[s.Colour%len(palette)]
	}
	place := float64(s.Colour*(len(ramp)-1)) / float64(s.Family-1)
	i := min(int(place), len(ramp)-2)
	mix := func(from, to uint8) uint8 {
		return uint8(float64(from) + (place-float64(i))*(float64(to)-float64(from)))
	}
	return color.RGBA{mix(ramp[i].R, ramp[i+1].R), mix(ramp[i].G, ramp[i+1].G), mix(ramp[i].B, ramp[i+1].B), 255}
}

// bars are points with their errors.
type bars struct {
	plotter.XYs
	plotter.YErrors
}

// visible returns what a scale can show, if it has only positive numbers or if it has all.
func (s Series) visible(positive bool) (b bars) {
	for i, y := range s.Y {
		if y <= 0 && positive {
			continue
		}
		b.XYs = append(b.XYs, plotter.XY{X: s.X[i], Y: y})
		if s.Bars == nil {
			continue
		}
		bar := s.Bars[i]
		if positive && bar.Low <= 0 {
			bar.Low = y / 10
		}
		b.YErrors = append(b.YErrors, struct{ Low, High float64 }{y - bar.Low, bar.High - y})
	}
	return b
}

func (s Series) addTo(p *plot.Plot, positive bool) error {
	visible := s.visible(positive)
	line, points, err := plotter.NewLinePoints(visible.XYs)
	if err != nil || len(visible.XYs) == 0 {
		return err
	}
	line.Color, line.Width = s.colour(), vg.Points(1.2)
	points.GlyphStyle = draw.GlyphStyle{Color: line.Color, Radius: vg.Points(2.2), Shape: shapes[0]}
	const crowd = 60 // so many lines or points need to be finer
	if s.Family > crowd {
		line.Width /= 2
	}
	if len(visible.XYs) > crowd {
		points.Radius /= 2
	}
	if s.Family > 0 && s.Colour != Grey {
		points.Shape = shapes[s.Colour%len(shapes)]
	}
	if s.Bars != nil {
		errorBars, err := plotter.NewYErrorBars(visible)
		if err != nil {
			return err
		}
		errorBars.Color, errorBars.Width, errorBars.CapWidth = line.Color, vg.Points(0.6), 2*points.Radius
		p.Add(errorBars)
	}
	var parts []plot.Thumbnailer
	switch s.Style {
	case Points:
		parts = append(parts, points)
	case Crosses:
		points.Shape, points.Radius, parts = draw.CrossGlyph{}, vg.Points(3.5), append(parts, points)
	case Line:
		parts = append(parts, line)
	case Dashed:
		line.Dashes, parts = []vg.Length{5, 3}, append(parts, line)
	case LinePoints:
		parts = append(parts, line, points)
	}
	for _, part := range parts {
		p.Add(part.(plot.Plotter))
	}
	if s.Name != "" {
		p.Legend.Add(s.Name, parts...)
	}
	return nil
}
