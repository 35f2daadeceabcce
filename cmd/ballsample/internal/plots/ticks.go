package plots

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// tick marks digits·10^exponent. It makes the label from those integers, which have no rounding error.
func tick(digits int64, exponent int) plot.Tick {
	value, _ := strconv.ParseFloat(fmt.Sprintf("%de%d", digits, exponent), 64) // an overflow is off the axis
	if size := math.Abs(value); size == 0 || size >= 1e-4 && size < 1e6 {
		return plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'f', -1, 64)}
	}
	mantissa, power, _ := strings.Cut(strconv.FormatFloat(value, 'e', -1, 64), "e")
	short, _ := strconv.Atoi(power)
	return plot.Tick{Value: value, Label: fmt.Sprintf("%se%d", mantissa, short)}
}

// roundTicks marks about five multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	const most = 7 // steps
	exponent := int(math.Floor(math.Log10((high - low) / most)))
	step := int64(1)
	for _, next := range []int64{2, 5, 10} {
		if (high-low)/tick(step, exponent).Value > most {
			step = next
		}
	}
	length := tick(step, exponent).Value
	first := int64(math.Ceil(low/length - 1e-9))
	for i := first; i <= first+most && float64(i) <= high/length+1e-9; i++ {
		ticks = append(ticks, tick(i*step, exponent))
	}
	return ticks
}

func wholeTicks(low, high float64) []plot.Tick {
	return slices.DeleteFunc(roundTicks(low, high), func(t plot.Tick) bool { return t.Value != math.Round(t.Value) })
}

// logTicks labels powers of ten, and over a few of those their doubles and fivefolds too.
func logTicks(low, high float64) (ticks []plot.Tick) {
	const mostLabels, fewDecades = 8, 2.5
	decades := math.Log10(high) - math.Log10(low)
	if decades < 0.8 {
		return roundTicks(low, high)
	}
	stride := int(math.Ceil(decades / mostLabels))
	for exponent := int(math.Floor(math.Log10(low))); exponent <= int(math.Ceil(math.Log10(high))); exponent++ {
		for digit := int64(1); digit == 1 || digit < 10 && stride == 1; digit++ {
			t := tick(digit, exponent)
			if labelled := digit == 1 && exponent%stride == 0 || decades < fewDecades && (digit == 2 || digit == 5); !labelled {
				t.Label = ""
			}
			if t.Value >= low && t.Value <= high {
				ticks = append(ticks, t)
			}
		}
	}
	return ticks
}

// A countScale is nearly logarithmic, but has a place for 0.
type countScale struct{}

func (countScale) Normalize(low, high, x float64) float64 {
	return plot.LogScale{}.Normalize(1+low, 1+high, 1+x)
}

func countTicks(_, high float64) []plot.Tick { return append(logTicks(1, high), tick(0, 0)) }
