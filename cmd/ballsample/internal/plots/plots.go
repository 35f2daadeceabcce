// Package plots draws figures of side-by-side panels as PNG, SVG or PDF.
package plots

import (
	"image/color"
	"io"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/printable"
)

// Formats lists the extensions of the files that Write makes.
var Formats = []string{"png", "svg", "pdf"}

// A Panel is one pair of axes.
type Panel struct {
	Title, XLabel, YLabel string
	Series                []Series
	Categories            []string // labels for x = 0, 1, …, in place of numbers
	WholeX                bool     // only whole numbers are marked
	LogX                  bool     // every x must be positive
	LogY                  bool     // points with y ≤ 0 are left out, unless it is FromZero
	FromZero              bool     // the y axis starts at 0. With LogY it is for counts, and is even in log(1 + y).
	LegendTop             bool     // a short legend is at the left, and by default at the bottom
}

// longestInside is the most entries that a legend may have within the axes. A longer one stands to their right.
const longestInside = 8

// Write draws a few panels in a row, or many in a grid of small ones, in one of the Formats.
func Write(w io.Writer, format string, panels ...Panel) error {
	width := vg.Length(max(1.3, float64(len(panels)))) * 5 * vg.Inch
	height := 4.2 * vg.Inch
	rows, cols := 1, len(panels)
	if len(panels) > 3 {
		cols = int(math.Ceil(1.2 * math.Sqrt(float64(len(panels)))))
		rows = (len(panels) + cols - 1) / cols
		width, height = vg.Length(cols)*2.6*vg.Inch, vg.Length(rows)*2.3*vg.Inch
	}
	var canvas vg.CanvasWriterTo
	switch format {
	case "png":
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(120))}
	case "pdf":
		canvas = pdfCanvas{vgpdf.New(width, height)}
	default:
		canvas = vgsvg.New(width, height)
	}
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	const pad = 4 * vg.Millimeter
	tiles := draw.Tiles{
		Rows: rows, Cols: cols, PadX: 2 * pad, PadY: pad, PadLeft: pad, PadRight: pad, PadTop: pad, PadBottom: pad,
	}
	for i, panel := range panels {
		if err := panel.drawOn(tiles.At(whole, i%cols, i/cols)); err != nil {
			return err
		}
	}
	_, err := canvas.WriteTo(w)
	return err
}

func (panel Panel) drawOn(tile draw.Canvas) error {
	p := plot.New()
	p.Title.Text = printable.String(panel.Title)
	p.X.Label.Text, p.Y.Label.Text = " ", " " // which keeps room for drawLabels
	p.X.Label.Padding, p.Y.Label.Padding = vg.Millimeter, vg.Millimeter
	p.Title.Padding = 2 * vg.Millimeter
	p.Legend.Left = true
	p.Legend.Top = panel.LegendTop
	p.Legend.TextStyle.Font.Size = 10
	p.Legend.Padding, p.Legend.XOffs = 2, 4
	grid := plotter.NewGrid()
	grid.Vertical.Color = color.Gray{235}
	grid.Horizontal.Color = color.Gray{235}
	p.Add(grid)
	entries := 0
	for _, series := range panel.Series {
		if err := series.addTo(p, panel.LogY && !panel.FromZero); err != nil {
			return err
		}
		if series.Name != "" {
			entries++
		}
	}
	if entries > longestInside {
		tile = moveLegendOut(p, entries, tile)
		entries = 0
	}
	panel.setAxes(p, entries)
	p.Draw(tile)
	panel.drawLabels(p, tile)
	return nil
}

// drawLabels centres them on the axes. gonum would shrink a logarithmic axis to make room for its label.
func (panel Panel) drawLabels(p *plot.Plot, tile draw.Canvas) {
	axes := p.DataCanvas(tile)
	middle, style := axes.Center(), p.X.Label.TextStyle
	style.XAlign, style.YAlign = draw.XCenter, draw.YBottom
	tile.FillText(style, vg.Point{X: middle.X, Y: tile.Min.Y}, panel.XLabel)
	style.Rotation, style.YAlign = math.Pi/2, draw.YTop
	tile.FillText(style, vg.Point{X: tile.Min.X - vg.Millimeter, Y: middle.Y}, panel.YLabel)
}

// moveLegendOut draws the legend at the right of a tile, and returns the rest of that.
func moveLegendOut(p *plot.Plot, entries int, tile draw.Canvas) draw.Canvas {
	legend := p.Legend
	p.Legend = plot.NewLegend()
	legend.Top, legend.XOffs, legend.YOffs = true, 0, -8*vg.Millimeter
	legend.TextStyle.Font.Size = min(9, 0.75*(tile.Size().Y+legend.YOffs)/vg.Length(entries))
	legend.Padding = legend.TextStyle.Font.Size / 8
	width := legend.Rectangle(tile).Size().X
	legend.Draw(draw.Crop(tile, tile.Size().X-width, 0, 0, 0))
	return draw.Crop(tile, 0, -width-2*vg.Millimeter, 0, 0)
}

// setAxes leaves room for so many entries of a legend.
func (panel Panel) setAxes(p *plot.Plot, entries int) {
	p.X.Tick.Marker = plot.TickerFunc(roundTicks)
	p.Y.Tick.Marker = plot.TickerFunc(roundTicks)
	if panel.WholeX {
		p.X.Tick.Marker = plot.TickerFunc(wholeTicks)
	}
	room := 0.06 * float64(entries) // as a share of the height that the points take
	if panel.FromZero {
		p.Y.Min = 0
	}
	switch {
	case panel.LogY && panel.FromZero:
		p.Y.Max = math.Pow(1+p.Y.Max, 1+room)
		p.Y.Scale, p.Y.Tick.Marker = countScale{}, plot.TickerFunc(countTicks)
	case panel.LogY && p.Y.Min <= p.Y.Max:
		const margin = 1.15
		p.Y.Min, p.Y.Max = p.Y.Min/margin, p.Y.Max*margin
		if factor := math.Pow(p.Y.Max/p.Y.Min, room); panel.LegendTop {
			p.Y.Max *= factor
		} else {
			p.Y.Min /= factor
		}
		p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
	case panel.LegendTop:
		p.Y.Max += room * (p.Y.Max - p.Y.Min)
	}
	if panel.LogX {
		p.X.Min, p.X.Max = p.X.Min/1.2, p.X.Max*1.2
		p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
	}
	if panel.Categories != nil {
		var ticks plot.ConstantTicks
		for i, label := range panel.Categories {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: label})
		}
		p.X.Tick.Marker = ticks
		p.X.Min = -0.5
		p.X.Max = float64(len(ticks)) - 0.5
		p.X.Tick.Label.Rotation = math.Pi / 3
		p.X.Tick.Label.XAlign = draw.XRight
		p.X.Tick.Label.YAlign = draw.YCenter
	}
}
