// Package noise is the arithmetic of W + ρ·Δ on stored weights, and the judgement
// of what rounding did to it. Package perturb and the Python helper both use it, which is
// why they give the same bits.
package noise

import (
	"context"
	"encoding/binary"
	"math"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/num/scalar"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// Values are weights as a file stores them, little-endian.
type Values struct {
	Data []byte
	Type scalar.Type
}

// Len returns the number of values.
func (v Values) Len() int { return len(v.Data) / v.Type.Size() }

// Slice returns count values from first on.
func (v Values) Slice(first, count int) Values {
	size := v.Type.Size()
	return Values{v.Data[first*size:][:count*size], v.Type}
}

// DecodeFinite fills dst with the values and returns their largest magnitude. It refuses
// a NaN or an infinity.
func (v Values) DecodeFinite(dst []float64) (largest float64, err error) {
	v.Type.Decode(dst, v.Data)
	var magnitudeBits uint64 // as integers, infinities and NaNs rank above all else
	for _, w := range dst {
		magnitudeBits = max(magnitudeBits, math.Float64bits(math.Abs(w)))
	}
	largest = math.Float64frombits(magnitudeBits)
	if !(largest <= math.MaxFloat64) {
		return 0, fault.Invalidf("it holds a NaN or an infinity; if it is a mask, leave it out with %v",
			fault.Setting("Exclude"))
	}
	return largest, nil
}

// runLen values, in all their forms, stay within the L1 cache.
const runLen = 1024

// Add sets dst to weights + radius·delta, summed in float64 and rounded once. The two may be
// the same memory. If measured is set, it also tallies the rounding.
func Add[T dense.Float](dst, weights Values, delta []T, radius float64, measured bool) (Tally, error) {
	var total Tally
	done := 0
	if single, ok := any(delta).([]float32); ok && !measured && weights.Type == scalar.F32 {
		done = addFloat32(dst.Data, weights.Data, single, radius)
	}
	for first := done; first < len(delta); first += runLen {
		count := min(runLen, len(delta)-first)
		to := dst.Slice(first, count)
		from := weights.Slice(first, count)
		run := delta[first:][:count]
		rounding, err := addAnyType(to, from, run, radius, measured)
		if err != nil {
			return total, err
		}
		total.Add(rounding)
	}
	return total, nil
}

// A Noise returns len(room) entries of a draw, from first on. It may store them in room.
type Noise[T dense.Float] func(first int, room []T) []T

// Held is the Noise whose entries are all at hand.
func Held[T dense.Float](delta []T) Noise[T] {
	return func(first int, room []T) []T { return delta[first:][:len(room)] }
}

// AddInPlace is Add on several cores, with no tally.
func AddInPlace[T dense.Float](ctx context.Context, workers int, weights Values, noise Noise[T], radius float64) error {
	const taskLen, roomLen = 1 << 16, 1 << 12
	tasks := (weights.Len() + taskLen - 1) / taskLen
	rooms := make([][roomLen]T, min(workers, tasks))
	return parallel.Try(ctx, len(rooms), tasks, func(_ context.Context, worker, task int) error {
		end := min((task+1)*taskLen, weights.Len())
		for first := task * taskLen; first < end; first += roomLen {
			count := min(roomLen, end-first)
			run := weights.Slice(first, count)
			if _, err := Add(run, run, noise(first, rooms[worker][:count]), radius, false); err != nil {
				return err
			}
		}
		return nil
	})
}

func addAnyType[T dense.Float](dst, weights Values, delta []T, radius float64, measured bool) (Tally, error) {
	var space [2][runLen]float64
	before, after := space[0][:len(delta)], space[1][:len(delta)]
	largest, err := weights.DecodeFinite(before)
	if err != nil {
		return Tally{}, err
	}
	for k, w := range before {
		after[k] = w + radius*float64(delta[k])
	}
	dst.Type.Encode(dst.Data, after)

	// Short of this bound, which holds for any method, nothing can overflow.
	if !measured && largest+math.Abs(radius)*rng.LargestNormal < dst.Type.Max() {
		return Tally{}, nil
	}
	if _, err := dst.DecodeFinite(after); err != nil {
		return Tally{}, fault.Invalidf("a perturbed weight overflows %s at radius %v", dst.Type, math.Abs(radius))
	}
	return measure(before, after, delta, radius), nil
}

// addFloat32 is addAnyType for F32, in one pass and with no tally. It returns how many values it
// has done, and stops short of a sum that is not finite.
func addFloat32(dst, weights []byte, delta []float32, radius float64) (done int) {
	if dense.Vectors() && len(delta) > 0 {
		_, _ = dst[4*len(delta)-1], weights[4*len(delta)-1]
		addFloat32AVX2(&dst[0], &weights[0], &delta[0], len(delta), radius, &done)
	}
	return done + addFloat32Portable(dst[4*done:], weights[4*done:], delta[done:], radius)
}

func addFloat32Portable(dst, weights []byte, delta []float32, radius float64) (done int) {
	const exponentBits = 0x7f800000
	sums := dense.Recast[[4]byte](dst)[:len(delta)]
	stored := dense.Recast[[4]byte](weights)[:len(delta)]
	for k, d := range delta {
		w := math.Float32frombits(binary.LittleEndian.Uint32(stored[k][:]))
		sum := math.Float32bits(float32(float64(w) + radius*float64(d)))
		if sum&exponentBits == exponentBits {
			return k
		}
		binary.LittleEndian.PutUint32(sums[k][:], sum)
	}
	return len(delta)
}
