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

// A shortcut holds what nearly all variates need of their layer.
type shortcut struct {
	step float64 // between positions
	sure int64   // positions of smaller magnitude lie under the layer above
}

var shortcuts = func() (table [layers]shortcut) {
	for layer := range table {
		step, above := 0x1p-53*layerEdge[layer], layerEdge[layer+1]
		sure := max(0, int64(above/step)-4)
		for float64(sure)*step < above {
			sure++
		}
		table[layer] = shortcut{step, sure}
	}
	return table
}()

// candidate maps a word to a point and says whether the point is surely under the density.
func candidate(word uint64) (x float64, layer uint64, sure bool) {
	position, s := int64(word)>>layerBits, &shortcuts[word%layers]
	return float64(position) * s.step, word % layers, max(position, -position) < s.sure
}

// Normal returns a standard normal variate.
func (s *Stream) Normal() float64 {
	x, layer, sure := candidate(s.Uint64())
	if sure {
		return x
	}
	return s.settle(x, layer)
}

// Normals fills dst with the variates that calls to Normal would return.
func Normals[T float32 | float64](s *Stream, dst []T) {
	for i := 0; i < len(dst); i++ {
		filled, x, layer := sureNormals(s, dst[i:])
		if i += filled; i < len(dst) {
			dst[i] = T(s.settle(x, layer))
		}
	}
}

// sureNormals fills dst up to the first doubtful candidate, which it returns. It
// makes no calls, so that the generator stays in registers.
func sureNormals[T float32 | float64](s *Stream, dst []T) (filled int, doubtful float64, layer uint64) {
	state := *s
	for i := range dst {
		var word uint64
		state, word = state.step()
		x, layer, sure := candidate(word)
		if !sure {
			*s = state
			return i, x, layer
		}
		dst[i] = T(x)
	}
	*s = state
	return len(dst), 0, 0
}

// settle decides on a candidate in the tail or in the wedge of a layer.
func (s *Stream) settle(x float64, layer uint64) float64 {
	if layer == 0 {
		return math.Copysign(s.tail(), x)
	}
	low, high := density(layerEdge[layer]), density(layerEdge[layer+1])
	if low+s.Uniform()*(high-low) < density(x) {
		return x
	}
	return s.Normal()
}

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
