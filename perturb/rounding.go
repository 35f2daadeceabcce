package perturb

import (
	"math"

	"github.com/ballsample/ballsample/internal/dense"
)

// A tally sums what rounding did, in units of the radius.
type tally struct{ entries, unchanged, noiseSquares, errorSquares, products float64 }

func (t *tally) add(u tally) {
	*t = tally{t.entries + u.entries, t.unchanged + u.unchanged, t.noiseSquares + u.noiseSquares, t.errorSquares + u.errorSquares, t.products + u.products}
}

func measure[T dense.Float](before, after []float64, delta []T, radius float64) tally {
	var unchanged int
	var noiseSquares, errorSquares, products float64
	for k, w := range before {
		change, d := after[k]-w, float64(delta[k])
		if math.Float64bits(change)<<1 == 0 { // an integer test needs no branch
			unchanged++
		}
		off := change/radius - d
		noiseSquares, errorSquares, products = noiseSquares+d*d, errorSquares+off*off, products+off*d
	}
	return tally{float64(len(before)), float64(unchanged), noiseSquares, errorSquares, products}
}

// storedNorm estimates the spectral norm of one matrix's stored change, which would
// cost as much to measure as the draw did to make.
//
// The change is a multiple of Δ plus noise that is uncorrelated with it. The upper edge
// of such a sum's spectrum follows from the Stieltjes transform of Δ's limiting law
// (Dozier and Silverstein's information-plus-noise model). A flat Δ has Σ = I.
func (t tally) storedNorm(rows, cols int, flat bool) float64 {
	n, m := float64(min(rows, cols)), float64(max(rows, cols))
	gain := 1 + t.products/t.noiseSquares
	noise := max(0, t.errorSquares-t.products*t.products/t.noiseSquares) / n
	if !(gain > 0) {
		return math.Sqrt(noise) * (1 + math.Sqrt(n/m))
	}
	noise /= gain * gain
	smallest, edge := (m-n)/(m+n), math.Inf(1)
	for gap := 1e-12; gap < 1e6; gap *= 1.3 {
		w, stieltjes := 1+gap, 1/gap
		if !flat {
			stieltjes = (math.Sqrt((w-smallest*smallest)/gap) - smallest) / ((1 - smallest) * w)
		}
		stretch := 1 + n/m*noise*stieltjes
		edge = min(edge, w*stretch*stretch+noise*(1-n/m)*stretch)
	}
	return gain * math.Sqrt(edge)
}
