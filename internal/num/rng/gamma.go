package rng

import "math"

// squeeze is the constant of Marsaglia and Tsang's quick acceptance test (2000).
const squeeze = 0.0331

// ChiSquared returns a χ² variate with dof ≥ 1 degrees of freedom.
func (s *Stream) ChiSquared(dof int) float64 { return s.chiSquared(dof, false) }

// RefinableChiSquared is slower than ChiSquared, and is the float64 image of
// [Refined.ChiSquared]: it takes its normals from the polar method, which has no
// tables and so is exact at any precision.
func (s *Stream) RefinableChiSquared(dof int) float64 { return s.chiSquared(dof, true) }

// Gamma returns a gamma variate of shape at least 1.
func (s *Stream) Gamma(shape float64) float64 { return s.gamma(shape, false) }

// Exponential returns a variate of mean 1.
func (s *Stream) Exponential() float64 { return -math.Log(s.Uniform()) }

func (s *Stream) chiSquared(dof int, polar bool) float64 {
	if dof == 1 { // the method needs a shape of at least 1
		u := s.Uniform()
		return s.chiSquared(3, polar) * u * u
	}
	return 2 * s.gamma(float64(dof)/2, polar)
}

// gamma is Marsaglia and Tsang's method.
func (s *Stream) gamma(shape float64, polar bool) float64 {
	d := shape - 1.0/3
	c := 1 / math.Sqrt(9*d)
	for {
		var x float64
		if polar {
			x = s.polarNormal()
		} else {
			x = s.Normal()
		}
		t := c * x
		if t <= -1 {
			continue
		}
		u := s.Uniform()
		if u < 1-squeeze*x*x*x*x || math.Log(u) < 3*d*logRemainder(t) {
			return d * (1 + t) * (1 + t) * (1 + t)
		}
	}
}

// logRemainder returns log(1+t) − t + t²/2 − t³/3. Times 3d it is the logarithm of the
// acceptance probability, in a form that does not cancel when d is large.
func logRemainder(t float64) float64 {
	if math.Abs(t) < 1e-3 {
		return t * t * t * t * (-1.0/4 + t*(1.0/5+t*(-1.0/6+t*(1.0/7-t/8))))
	}
	return math.Log1p(t) - t*(1-t*(0.5-t/3))
}

func (s *Stream) polarNormal() float64 {
	for {
		x, y := s.signedUniform(), s.signedUniform()
		if r := x*x + y*y; r < 1 && r > 0 {
			return x * math.Sqrt(-2*math.Log(r)/r)
		}
	}
}

// signedUniform returns 2u − 1 for the next uniform u, without cancellation.
func (s *Stream) signedUniform() float64 { return float64(int64(s.Uint64()^1<<63)) * 0x1p-63 }
