package rng

import "math"

// The normals come from Marsaglia and Tsang's ziggurat. One word gives the layer
// (10 bits) and a signed 53-bit position within it; 99.6% need nothing more.
const (
	layerBits = 10
	layers    = 1 << layerBits
)

// LargestNormal bounds the magnitude of every variate, since uniforms stop at 2⁻⁶⁴.
const LargestNormal = 14

// shortcuts holds what nearly all variates need of their layer: the step between
// positions, and the range of those that lie under the layer above, as −reach … reach.
var shortcuts = func() (table struct {
	step         [layers]float64
	reach, count [layers]uint64
}) {
	for layer := range layers {
		step, above := 0x1p-53*layerEdge[layer], layerEdge[layer+1]
		beyond := max(0, int64(above/step)-4)
		for float64(beyond)*step < above {
			beyond++
		}
		table.step[layer] = step
		table.reach[layer] = uint64(beyond - 1)
		table.count[layer] = uint64(max(0, 2*beyond-1))
	}
	return table
}()

// candidate maps a word to a point and says whether the point is surely under the density.
func candidate(word uint64) (x float64, sure bool) {
	position, layer := int64(word)>>layerBits, word%layers
	return float64(position) * shortcuts.step[layer], uint64(position)+shortcuts.reach[layer] < shortcuts.count[layer]
}

// Normal returns a standard normal variate.
func (s *Stream) Normal() float64 {
	word := s.Uint64()
	x, sure := candidate(word)
	if sure {
		return x
	}
	return s.settle(x, word%layers)
}

// Normals fills dst with the variates that calls to Normal would return.
func Normals[T float32 | float64](s *Stream, dst []T) {
	for i := 0; i < len(dst); i++ {
		i += sureNormals(s, dst[i:])
		if i < len(dst) {
			dst[i] = T(s.Normal())
		}
	}
}

// sureNormals fills dst up to the first doubtful candidate, and leaves the stream before
// it. It makes no calls, so that the generator stays in registers.
func sureNormals[T float32 | float64](s *Stream, dst []T) (filled int) {
	state := *s
	for ; filled < len(dst); filled++ {
		x, sure := candidate(state.word())
		if !sure {
			break
		}
		dst[filled], state = T(x), state.next()
	}
	*s = state
	return filled
}

// settle decides on a candidate in the tail or in the wedge of a layer.
func (s *Stream) settle(x float64, layer uint64) float64 {
	if layer == 0 {
		return math.Copysign(s.tail(), x)
	}
	low, high := edgeDensity[layer], edgeDensity[layer+1]
	if low+s.Uniform()*(high-low) < density(x) {
		return x
	}
	return s.Normal()
}

var edgeDensity = func() (table [layers + 1]float64) {
	for layer, edge := range layerEdge {
		table[layer] = density(edge)
	}
	return table
}()

func density(x float64) float64 { return math.Exp(-x * x / 2) }

// tail returns a normal variate conditioned to lie beyond the base layer.
func (s *Stream) tail() float64 {
	start := layerEdge[1]
	for {
		excess := -math.Log(s.Uniform()) / start
		if -2*math.Log(s.Uniform()) > excess*excess {
			return start + excess
		}
	}
}
