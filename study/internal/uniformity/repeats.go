package uniformity

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
)

// testRepeats runs the tests of independence between draws.
func (s *surveyed) testRepeats(_ context.Context, r *Result) error {
	if s.count < 2 {
		return nil
	}
	r.add(GroupRepeats, "duplicate draws", s.duplicatesP())
	var consecutive pairs
	for draw := 1; draw < s.count; draw += 2 {
		previous := s.normal(draw - 1).Data
		for k, z := range s.normal(draw).Data {
			consecutive.add(z, previous[k])
		}
	}
	r.add(GroupRepeats, "consecutive draws", consecutive.p())
	return nil
}

// duplicatesP tests the number of draws that equal an earlier one up to sign, against
// the coincidences that rounding allows.
func (s *surveyed) duplicatesP() float64 {
	slices.Sort(s.hashes)
	count := float64(s.count)
	duplicates := count - float64(len(slices.Compact(s.hashes)))
	if duplicates == 0 {
		return 1
	}
	// Two draws coincide at most as often as the coarsest cell's share of the ball.
	logShare := float64(s.length()) * math.Log(2*s.rounding.entry(s.Radius)/math.Sqrt(math.Pi))
	for i := range s.n {
		whole, _ := math.Lgamma(float64(s.parts*(i+s.m))/2 + 1)
		part, _ := math.Lgamma(float64(s.parts*i)/2 + 1)
		logShare += whole - part
	}
	return mathext.GammaIncReg(duplicates, count*(count-1)*math.Exp(min(0, logShare))) // Poisson's upper tail
}

// hashUpToSign gives a matrix and its negative one hash.
func hashUpToSign(entries []float64) (hash uint64) {
	sign := 0.0
	for _, x := range entries {
		if sign == 0 && x != 0 {
			sign = math.Copysign(1, x)
		}
		// Each step can be undone, so no difference is lost. Adding 0 turns −0 into 0.
		hash = (hash ^ math.Float64bits(sign*x+0) + 1) * 0x9E3779B97F4A7C15
		hash = (hash ^ hash>>32) * 0xD2E7470EE14C6C93
		hash ^= hash >> 29
	}
	return hash
}
