package sliced

import (
	"math"
	"math/big"
	"math/bits"
	"slices"

	"github.com/ballsample/ballsample/internal/num/dense"
)

// A Scalar is one number in fixed point, as the kernels take it.
type Scalar []float64

// A Vector is [Lanes] numbers in fixed point.
type Vector [][Lanes]float64

// Scalar returns x, whose magnitude must be at most [Headroom].
func (f *Format) Scalar(x *big.Float) Scalar { return f.AppendScalar(nil, x) }

// AppendScalar adds x to the end of a list of scalars.
func (f *Format) AppendScalar(list []float64, x *big.Float) []float64 {
	list = append(list, make([]float64, f.count)...)
	f.cut(list[len(list)-f.count:], 1, x, 0)
	return list
}

// ScalarAt returns one of such a list.
func (f *Format) ScalarAt(list []float64, i int) Scalar { return list[i*f.count:][:f.count] }

// Vector returns one of zeros.
func (f *Format) Vector() Vector { return make(Vector, f.count) }

func (v Vector) lane(i int) []float64 { return dense.Recast[float64](v)[i:] }

// Set stores x in a lane.
func (f *Format) Set(v Vector, lane int, x *big.Float) { f.cut(v.lane(lane), Lanes, x, 0) }

// Vectors returns some numbers times 2^exp. The last of them also fills the spare lanes.
func (f *Format) Vectors(xs []*big.Float, exp int) (vectors []Vector) {
	for some := range slices.Chunk(xs, Lanes) {
		v := f.Vector()
		for lane, x := range some {
			f.cut(v.lane(lane), Lanes, x, -exp)
		}
		for i := range v {
			for lane := len(some); lane < Lanes; lane++ {
				v[i][lane] = v[i][len(some)-1]
			}
		}
		vectors = append(vectors, v)
	}
	return vectors
}

// vectorStride is that of the slices of a Vector, in bytes.
const vectorStride = 8 * Lanes

// onVectors readies the operands for z = b·q and so many terms.
func (f *Format) onVectors(z Vector, b Scalar, q Vector, terms int) *operands {
	_, _, _ = z[f.count-1], q[f.count-1], b[terms-1] // the kernels check no bounds
	o := &f.operands
	o.z, o.b, o.q, o.c = &z[0][0], &b[0], &q[0][0], &zeros[0]
	o.zStride, o.cStride, o.stride, o.count, o.terms = vectorStride, 0, vectorStride, f.count, terms
	return o
}

// Scale sets z = b·q. Here and below, z may be any of the operands.
func (f *Format) Scale(z Vector, b Scalar, q Vector) { chosen.multiple(f.onVectors(z, b, q, f.count)) }

// Step sets z = (x + a)·p + b·q.
func (f *Format) Step(z, x Vector, a Scalar, p Vector, b Scalar, q Vector) {
	f.step(z, x, a, p, b, q, f.count)
}

func (f *Format) step(z, x Vector, a Scalar, p Vector, b Scalar, q Vector, terms int) {
	_, _, _ = x[terms-1], a[terms-1], p[f.count-1]
	o := f.onVectors(z, b, q, terms)
	o.x, o.a, o.p = &x[0][0], &a[0], &p[0][0]
	chosen.step(o)
}

// Mul sets z = x·y, lane by lane.
func (f *Format) Mul(z, x, y Vector) {
	zero := make(Scalar, f.count)
	f.Step(z, x, zero, y, zero, y)
}

// A Recurrence runs Pⱼ₊₁ = (x + aⱼ)·Pⱼ + bⱼ·Pⱼ₋₁ from P₀ = 1 and P₋₁ = 0, with an x in each lane. The magnitudes of
// x + aⱼ and of bⱼ must be at most 4.
//
// The two latest terms of a lane share an exponent. So each step's error is relative to the larger of them, and
// is at most 2^[RecurrenceLoss] times that of the format.
type Recurrence struct {
	*Format
	x, now, before Vector
	exp            [Lanes]int
	factors        Vector // powers of two, of one slice
	zero           Scalar
}

// The terms of a lane are rescaled once the larger is above 1, or below 2^−windowBits.
const windowBits = 12

// RecurrenceLoss allows for that window, and for the columns that the kernels leave out.
const RecurrenceLoss = windowBits + 8

// Recurrence starts one.
func (f *Format) Recurrence(x Vector) *Recurrence {
	room := make(Vector, 2*f.count+1)
	r := &Recurrence{Format: f, x: x, now: room[:f.count], before: room[f.count:][:f.count], factors: room[2*f.count:]}
	r.zero = zeros[:1]
	for lane := range Lanes {
		r.now[0][lane], r.exp[lane] = power(f.width-2), 2
	}
	return r
}

// StartFrom replaces P₀ by factor·base^exponent, for a base in (0, 1] and an exponent of at least 1.
func (r *Recurrence) StartFrom(factor *big.Float, base Vector, exponent uint64) {
	for bit := bits.Len64(exponent) - 1; bit >= 0; bit-- {
		r.Mul(r.now, r.now, r.now)
		for lane := range Lanes {
			r.exp[lane] *= 2
		}
		if r.rescale(); exponent>>bit&1 == 1 {
			r.Mul(r.now, r.now, base)
			r.rescale()
		}
	}
	mantissa := new(big.Float)
	exp := factor.MantExp(mantissa)
	r.Scale(r.now, r.Scalar(mantissa), r.now)
	for lane := range Lanes {
		r.exp[lane] += exp
	}
}

// Step goes on to the next term.
func (r *Recurrence) Step(a, b Scalar) {
	r.Format.Step(r.before, r.x, a, r.now, b, r.before)
	r.before, r.now = r.now, r.before
	if !r.inWindow() {
		r.rescale()
	}
}

// larger returns the biased exponent of the larger of two first slices.
func larger(x, y float64) int {
	const ofExponent = 52 + 1 // once the sign is shifted out
	return int(max(math.Float64bits(x)<<1, math.Float64bits(y)<<1) >> ofExponent)
}

func (r *Recurrence) inWindow() bool {
	now, before, highest := &r.now[0], &r.before[0], 1023+r.width-1
	outside := 0 // whose sign says so
	for lane := range Lanes {
		below := highest - larger(now[lane], before[lane])
		outside |= below | (windowBits - 1 - below)
	}
	return outside >= 0
}

// rescale brings every lane to the middle of the window's upper half, unless it holds nothing but zeros.
func (r *Recurrence) rescale() {
	const mostRise = 7 // bits, or a slice's product with the factor would break the kernels' contract
	target := 1023 + r.width - windowBits/4
	for done, risen := false, 0; !done && risen < r.count*r.width; risen += mostRise {
		done = true
		for lane := range Lanes {
			rise := target - larger(r.now[0][lane], r.before[0][lane])
			done = done && rise <= mostRise
			rise = min(rise, mostRise)
			r.factors[0][lane] = power(r.width + rise)
			r.exp[lane] -= rise
		}
		r.step(r.now, r.factors, r.zero, r.now, r.zero, r.now, 1)
		r.step(r.before, r.factors, r.zero, r.before, r.zero, r.before, 1)
	}
}

// Term returns the latest of a lane.
func (r *Recurrence) Term(lane int) *big.Float {
	return r.join(new(big.Float), r.now.lane(lane), Lanes, r.exp[lane])
}

// Negatives returns a bit for each lane, which is set if its latest term is negative.
func (r *Recurrence) Negatives() (mask uint32) {
	for lane, leading := range r.now[0] {
		for i := 1; leading == 0 && i < r.count; i++ {
			leading = r.now[i][lane]
		}
		if leading < 0 {
			mask |= 1 << lane
		}
	}
	return mask
}
