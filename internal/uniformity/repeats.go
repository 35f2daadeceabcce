package uniformity

import (
	"context"
	"hash/maphash"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
)

// testRepeats runs the tests of independence between draws.
func (s *surveyed) testRepeats(_ context.Context, r *Result) error {
	if len(s.draws) < 2 {
		return nil
	}
	r.add(GroupRepeats, "duplicate draws", s.duplicatesP())
	var consecutive pairs
	for draw := 1; draw < len(s.draws); draw += 2 {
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
	var h maphash.Hash
	hashes := make([]uint64, len(s.draws))
	for draw := range hashes {
		h.Reset()
		sign := 0.0
		for _, x := range s.stored(draw).Data {
			if sign == 0 && x != 0 {
				sign = math.Copysign(1, x)
			}
			maphash.WriteComparable(&h, sign*x)
		}
		hashes[draw] = h.Sum64()
	}
	slices.Sort(hashes)
	count := float64(len(hashes))
	duplicates := count - float64(len(slices.Compact(hashes)))
	if duplicates == 0 {
		return 1
	}
	// Two draws coincide at most as often as the coarsest cell's share of the ball.
	logShare := float64(s.n*s.m) * math.Log(2*s.rounding.entry(s.Radius)/math.Sqrt(math.Pi))
	for i := range s.n {
		whole, _ := math.Lgamma(float64(i+s.m)/2 + 1)
		part, _ := math.Lgamma(float64(i)/2 + 1)
		logShare += whole - part
	}
	return mathext.GammaIncReg(duplicates, count*(count-1)*math.Exp(min(0, logShare))) // Poisson's upper tail
}
