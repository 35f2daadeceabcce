package inversion

import (
	"errors"
	"math"
	"sort"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// ErrNoMass reports a density that is zero on the whole grid, or not finite.
var ErrNoMass = errors.New("the density underflows or overflows on the grid")

// Grid inverts a CDF as section 4.1 of Metel's paper does. The CDF at each of the
// increasing, positive points is the running sum of the unnormalised density; it
// is 0 at the origin, and linear in between.
func Grid(points, density []float64, u float64) (float64, error) {
	if len(points) != len(density) || !(u >= 0 && u <= 1) {
		return 0, fault.Invalidf("need one density for each point, and a uniform between 0 and 1")
	}
	sums := make([]float64, len(points)+1)
	for j, f := range density {
		sums[j+1] = sums[j] + f
	}
	total := sums[len(points)]
	if !(total > 0) || math.IsInf(total, 0) {
		return 0, ErrNoMass
	}
	j := sort.Search(len(points), func(j int) bool { return sums[j+1] > 0 && u <= sums[j+1]/total })
	left := 0.0
	if j > 0 {
		left = points[j-1]
	}
	below, above := sums[j]/total, sums[j+1]/total
	return min(points[j], left+(points[j]-left)*(u-below)/max(above-below, math.SmallestNonzeroFloat64)), nil
}
