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

// roundTicks marks about five multiples of 1, 2 or 5 times a power of ten. gonum's own would put
// a count at 2.5, 7.5 and 12.5, and its labels have too few digits for a narrow range.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	const most = 7 // steps
	unit := math.Pow10(int(math.Floor(math.Log10((high - low) / most))))
	step := 10 * unit
	for _, factor := range []float64{5, 2, 1} {
		if high-low <= most*factor*unit {
			step = factor * unit
		}
	}
	first := int64(math.Ceil(low/step - 1e-9))
	for i := first; i <= first+most && float64(i) <= high/step+1e-9; i++ {
		ticks = append(ticks, tick(float64(i)*step))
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
