package sliced

import (
	"math/big"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// proper returns slices of a number up to most. At an edge, every one is as large as the contract allows.
func proper(r *rand.Rand, f *Format, most float64, edge bool) []float64 {
	slices := make([]float64, f.count)
	for i := range slices {
		bound := int64(power(f.width - 1))
		if i == 0 {
			bound = int64(most*power(f.width)) - 1
		}
		slices[i] = float64(bound)
		if !edge {
			slices[i] = float64(r.Int64N(2*bound+1) - bound)
		}
	}
	return slices
}

func properVector(r *rand.Rand, f *Format, most float64, edge bool) Vector {
	v := f.Vector()
	for lane := range Lanes {
		for i, slice := range proper(r, f, most, edge) {
			v[i][lane] = slice * float64(1-lane%2*2)
		}
	}
	return v
}

func TestKernelsKeepTheirContract(t *testing.T) {
	defer func(k kernel) { chosen = k }(chosen)
	r := rand.New(rand.NewPCG(3, 4))
	for trial := range 80 {
		f, edge := FormatFor(uint(40+r.IntN(1<<(5+trial%8)))), trial%3 == 0
		x, a := properVector(r, f, 2, edge), proper(r, f, 2, edge)
		p, b, q := properVector(r, f, 1, edge), proper(r, f, 4, edge), properVector(r, f, 1, edge)
		var results [][2]Vector
		for _, chosen = range kernels() {
			step := append(Vector(nil), q...)
			f.Step(step, x, a, p, b, step)
			results = append(results, [2]Vector{step, f.affine(a, b, q)})
			if !reflect.DeepEqual(results[0], results[len(results)-1]) {
				t.Fatalf("at %d bits, the %s kernel differs from the first", f.Bits(), chosen.name)
			}
		}
		exact := func() *big.Float { return bigmath.New(3 * f.Bits()) }
		bigA, bigB := f.join(exact(), a, 1, 0), f.join(exact(), b, 1, 0)
		for lane := range Lanes {
			multiple := exact().Mul(bigB, f.get(q, lane))
			step := exact().Add(f.get(x, lane), bigA)
			step.Add(step.Mul(step, f.get(p, lane)), multiple)
			for i, want := range []*big.Float{step, multiple.Add(multiple, bigA)} {
				miss := exact().Sub(want, f.get(results[0][i], lane))
				units, _ := miss.SetMantExp(miss.Abs(miss), int(f.Bits())).Float64()
				if allowed := float64(3-2*i) * (float64(f.count)/4 + 0.5); units > allowed {
					t.Fatalf("at %d bits, result %d is off by %g units, and the contract allows %g", f.Bits(), i, units, allowed)
				}
			}
		}
	}
}

func TestKernelRecurrenceFollowsBigFloatsThroughAnyRange(t *testing.T) {
	const bits, steps = 200, 400
	r := rand.New(rand.NewPCG(5, 6))
	// Terms that grow fast, that shrink fast, and that stay. None cancels, so each keeps its relative accuracy.
	for _, size := range []float64{2, 1e-3, 0.5} {
		f, exact := FormatFor(bits), func() *big.Float { return bigmath.New(3 * bits) }
		xs := make([]*big.Float, Lanes)
		for lane := range xs {
			xs[lane] = big.NewFloat(size * (1 + r.Float64()) / 2)
		}
		a, b := big.NewFloat(size), big.NewFloat(size*size/2)
		recurrence := f.Recurrence(f.Vectors(xs, 0)[0])
		recurrence.StartFrom(big.NewFloat(-3), f.Vectors(xs, -1)[0], 1001)
		for range steps {
			recurrence.Step(f.Scalar(a), f.Scalar(b))
		}
		for lane, x := range xs {
			before, now := exact(), bigmath.Pow(exact().Quo(x, big.NewFloat(2)), 1001, 3*bits)
			now.Mul(now, big.NewFloat(-3))
			for range steps {
				next := exact().Add(x, a)
				before, now = now, next.Add(next.Mul(next, now), before.Mul(before, b))
			}
			if shared := bigmath.SharedBits(recurrence.Term(lane), now); shared < bits-RecurrenceLoss-20 {
				t.Fatalf("with terms of %g, lane %d has %.0f good bits", size, lane, shared)
			}
		}
		if recurrence.Negatives() != 1<<Lanes-1 {
			t.Errorf("the negative lanes are %b", recurrence.Negatives())
		}
	}
}

// get returns the number in a lane, exactly.
func (f *Format) get(v Vector, lane int) *big.Float {
	return f.join(new(big.Float), v.lane(lane), Lanes, 0)
}

// affine returns a + b·q.
func (f *Format) affine(a, b Scalar, q Vector) Vector {
	z := f.Vector()
	for i := range z {
		for lane := range Lanes {
			z[i][lane] = a[i]
		}
	}
	o := f.onVectors(z, b, q, f.count)
	o.c, o.cStride = o.z, vectorStride
	chosen.multiple(o)
	return z
}
