package jacobi

import (
	"math"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/spectrum"
)

// cost is the model of this form's time and memory. Products count as the nanoseconds that bigmath estimates
// for them. The program bench/costs fitted the rates.
func cost(d spectrum.Draw, goal spectrum.Goal) spectrum.Cost {
	n, top := float64(d.N), float64(d.Top)
	prec, located := uint(53), top
	var product, floatBytes, bigValues, slicedValues float64
	if goal.Mode != spectrum.Filling {
		prec, located = goal.Bits+spareBits, n
		product, floatBytes = bigmath.ProductNanos(float64(prec)), bigmath.FloatBytes(float64(prec))
		if bigValues = top; goal.Mode == spectrum.Solving && usesSlices(d.Top, goal.Bits) {
			bigValues, slicedValues = 0, groupSize*math.Ceil(top/groupSize)
		}
	}
	return spectrum.Cost{
		Prec: prec,
		Time: []spectrum.Term{
			{Name: "variates", Count: n, Rate: 520},
			{Name: "rows swept", Count: n * located, Rate: 4.4},
			{Name: "big variates", Count: n * product, Rate: 2800},
			{Name: "big rows swept", Count: n * bigValues * product, Rate: 19},
			{Name: "sliced rows swept", Count: n * slicedValues * float64(prec) * float64(prec), Rate: 0.0011},
		},
		Memory: []spectrum.Term{{Name: "big entries", Count: n * floatBytes, Rate: 15}},
	}
}
