package table

import (
	"cmp"
	"math"
	"slices"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A sampled is a caller's function, which can be asked only at float64s.
//
// A node of the quadrature may have no float64 close enough to it: next to a pole, within a very narrow law, or so far
// into a tail that it lies between the last float64 and the end. There the function is extrapolated from two float64s,
// as a power of the distance to the end of the part, and a third gives an estimate of the error. The same is done
// where the function overflows or fails.
type sampled struct {
	f      func(dst, points []float64) error
	values map[float64]float64
	reach  map[armKey]float64 // how far out along an arm f is finite
	failed *float64           // the last point before f failed for some other reason than overflow, if it did
}

type armKey struct {
	part  *part
	upper bool
}

// at sets the f of each node.
func (s *sampled) at(nodes []*node) error {
	stencils := make([][]float64, len(nodes))
	for settled := false; !settled; {
		for i, n := range nodes {
			stencils[i] = s.stencil(n)
		}
		if err := s.ask(slices.Concat(stencils...)); err != nil {
			return err
		}
		settled = true
		for i, n := range nodes {
			for _, point := range stencils[i] {
				if value := s.values[point]; math.IsNaN(value) || math.IsInf(value, 0) {
					if err := s.retreat(n, point); err != nil {
						return err
					}
					settled = false
				}
			}
		}
	}
	for i, n := range nodes {
		n.f = s.through(n, stencils[i])
	}
	return nil
}

// ask calls f for the points that are new.
func (s *sampled) ask(points []float64) error {
	slices.Sort(points)
	points = slices.DeleteFunc(slices.Compact(points), func(point float64) bool {
		_, known := s.values[point]
		return known
	})
	if len(points) == 0 {
		return nil
	}
	values := make([]float64, len(points))
	err := s.f(values, slices.Clone(points))
	for i, point := range points {
		s.values[point] = values[i]
	}
	return err
}

// retreat shortens the reach of a node's arm, so that it ends well before a point at which f is not finite.
func (s *sampled) retreat(n *node, point float64) error {
	const kept = 0.9
	key, distance := armKey{n.part, n.w > 0}, math.Abs(n.part.Place(point))
	if distance < 2*n.part.unit {
		return fault.Invalidf("the function is %v at %v; if it has a pole there, name that in points", s.values[point], point)
	}
	s.reach[key] = min(s.reachOf(n), kept*distance)
	return nil
}

func (s *sampled) reachOf(n *node) float64 {
	return cmp.Or(s.reach[armKey{n.part, n.w > 0}], math.Inf(1))
}

// nearEnough is the distance, as a share of its part's unit, within which a float64 stands for a node.
const nearEnough = 1e-13

// stencil returns the float64s that give f at a node: the nearest and, unless that is near enough, two more.
// Those lie towards the centre of the part if it has room for them.
func (s *sampled) stencil(n *node) []float64 {
	const leastDistance = 1e-300 // to 0
	p, outwards := n.part, math.Copysign(1, n.w)
	w := outwards * min(math.Abs(n.w), s.reachOf(n))
	nearest := inside(max(p.at(w), min(leastDistance, p.centre/1e12)), p.low, p.high)
	stencil, miss := []float64{nearest}, math.Abs(p.Place(nearest)-n.w)
	if miss < nearEnough*p.unit {
		return stencil
	}
	for _, direction := range []float64{-outwards, outwards} {
		for next := nearest; len(stencil) < 3; stencil = append(stencil, next) {
			if next = p.step(next, direction*min(p.unit/2, miss)); next <= p.low || next >= p.high {
				break
			}
		}
	}
	return stencil
}

// step returns a float64 that lies about so far along the axis from s, or further if none does. It may be an end.
func (a Axis) step(s, distance float64) float64 {
	for from := a.Place(s); ; distance *= 2 {
		if next := a.at(from + distance); (a.Place(next)-from)*distance > 0 {
			return next
		}
	}
}

// through returns f at a node, from its values on a stencil.
func (s *sampled) through(n *node, stencil []float64) estimate {
	nearest := s.values[stencil[0]]
	place := n.part.Place(stencil[0])
	if len(stencil) < 3 {
		f := exactly(nearest, 0)
		if math.Abs(place-n.w) >= nearEnough*n.part.unit { // in a part of one or two float64s
			f.doubt = f.size
		}
		return f
	}
	along := func(other float64) estimate {
		t, value := (n.w-place)/(n.part.Place(other)-place), s.values[other]
		if ratio := value / nearest; ratio > 0 && !math.IsInf(ratio, 0) {
			return exactly(nearest, t*math.Log(ratio))
		}
		return exactly(nearest+t*(value-nearest), 0)
	}
	first, second := along(stencil[1]), along(stencil[2])
	log := max(first.log, second.log)
	first, second = first.in(log), second.in(log)
	// Where the function bends evenly, the error is their difference times the number of steps to the node.
	steps := 1 + math.Abs((n.w-place)/(n.part.Place(stencil[1])-place))
	first.doubt = min(1, steps*math.Abs(first.value-second.value))
	const nearOverflow = 1e200
	if math.Abs(n.w) > s.reachOf(n) && math.Abs(nearest) < nearOverflow {
		first.doubt, s.failed = 1, &stencil[0]
	}
	return first
}

// isZero reports whether f was 0, or had no value, wherever it was tried.
func (s *sampled) isZero() bool {
	for _, value := range s.values {
		if math.Abs(value) > 0 {
			return false
		}
	}
	return true
}
