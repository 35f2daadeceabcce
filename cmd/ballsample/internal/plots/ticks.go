package plots

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
)

// tick labels a value without the rounding error in its last digits.
func tick(value float64) plot.Tick {
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', 14, 64), 64)
	return plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'g', -1, 64)}
}

// roundTicks takes gonum's ticks for the same range at a width of 100 to 1000, where they are whole numbers.
// gonum finds no round ones in a very narrow range, and its labels have only six digits.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	unit := math.Pow10(int(math.Floor(math.Log10(high-low))) - 2)
	for _, t := range (plot.DefaultTicks{}).Ticks(low/unit, high/unit) {
		scaled := tick(t.Value * unit)
		if t.IsMinor() {
			scaled.Label = ""
		}
		ticks = append(ticks, scaled)
	}
	return ticks
}

func wholeTicks(low, high float64) []plot.Tick {
	return slices.DeleteFunc(roundTicks(low, high), func(t plot.Tick) bool { return t.Value != math.Round(t.Value) })
}

// logTicks labels a few of gonum's powers of ten, and in a short range their doubles and fivefolds too.
func logTicks(low, high float64) (ticks []plot.Tick) {
	const mostLabels, fewDecades, fewestDecades = 8, 2.5, 0.7
	decades := math.Log10(high) - math.Log10(low)
	if decades < fewestDecades {
		return roundTicks(low, high)
	}
	stride := int(math.Ceil(decades / mostLabels))
	for _, t := range (plot.LogTicks{}).Ticks(low/10, high) { // it skips the first decade of a range below 1
		labelled, digit := tick(t.Value), strconv.FormatFloat(t.Value, 'e', 0, 64)[0]
		switch {
		case labelled.Value < low || labelled.Value > high:
		case !t.IsMinor() && int(math.Round(math.Log10(t.Value)))%stride == 0,
			decades < fewDecades && (digit == '2' || digit == '5'):
			ticks = append(ticks, labelled)
		case stride == 1:
			ticks = append(ticks, t)
		}
	}
	return ticks
}

// A countScale is nearly logarithmic, but has a place for 0.
type countScale struct{}

func (countScale) Normalize(low, high, x float64) float64 {
	return plot.LogScale{}.Normalize(1+low, 1+high, 1+x)
}

func countTicks(_, high float64) []plot.Tick { return append(logTicks(1, max(2, high)), tick(0)) }
