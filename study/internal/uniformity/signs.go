package uniformity

import (
	"math"
	"math/bits"

	"github.com/ballsample/ballsample/internal/num/rng"
)

// leastSigns is the fewest draws in which two entries' signs could agree by more than chance allows.
const leastSigns = 32

// signs are those of one real or imaginary part of an entry, for 64 draws in a word. In a uniform block each is
// fair, whatever its size. So every entry can be tested against every other, at a nanosecond for 64 draws.
type signs []signWord

type signWord struct {
	negative uint64
	// counted marks the parts that are not zero, and then the larger half, which show a weak tie better.
	counted [2]uint64
}

// signShare returns the share of a sample's real entries whose signs are tested in pairs. It keeps 16·√parts of them,
// so that the number of pairs, like the time of the other tests, grows only in proportion to the entries.
func signShare(parts int) float64 { return min(1, 16/math.Sqrt(float64(parts))) }

// signsOf takes a share of the parts of a block, at random, from data that holds so many draws.
func signsOf(data []float64, count int, share float64, seed uint64) []signs {
	if count < leastSigns {
		return nil
	}
	length, stream := len(data)/count, rng.NewKey(seed, "signs").Stream(0, rng.Check, 0)
	var places []int
	for k, wanted := 0, math.Ceil(share*float64(length)); k < length; k++ {
		if stream.Uniform()*float64(length-k) <= wanted-float64(len(places)) {
			places = append(places, k)
		}
	}
	all, middling := make([]signs, len(places)), make([]float64, len(places))
	for i, k := range places {
		all[i] = make(signs, (count+63)/64)
		for draw := range leastSigns {
			middling[i] += 0.75 * math.Abs(data[draw*length+k]) / leastSigns
		}
	}
	for draw := range count {
		for i, k := range places {
			x, word := data[draw*length+k], &all[i][draw/64]
			word.negative |= math.Float64bits(x) >> 63 << (draw % 64)
			word.counted[0] |= math.Float64bits(0-math.Abs(x)) >> 63 << (draw % 64)
			word.counted[1] |= math.Float64bits(middling[i]-math.Abs(x)) >> 63 << (draw % 64)
		}
	}
	return all
}

// agreementP tests whether any entry of one block shares its sign with any of another, more or less often
// than by chance, in the same draw or in the one before or after. It uses Hoeffding's bound.
func agreementP(first, second []signs) float64 {
	const testsOfPair = 6 // three lags, each for all the signs and for those of the larger half
	if len(first) == 0 {
		return 1
	}
	largest := 0.0
	for _, x := range first {
		for _, y := range second {
			largest = max(largest, agreement(x, y, 0), agreement(x, y, 1), agreement(y, x, 1))
		}
	}
	return testsOfPair * float64(len(first)*len(second)) * 2 * math.Exp(-largest/2)
}

// agreement returns the larger of two squared standard scores, for x against y, which lags by 0 or 1 draws.
func agreement(x, y signs, lag uint) (largest float64) {
	var counted, opposite [2]int
	var before signWord
	for k, word := range x {
		differ := word.negative ^ (y[k].negative<<lag | before.negative>>(64-lag))
		for j := range counted {
			both := word.counted[j] & (y[k].counted[j]<<lag | before.counted[j]>>(64-lag))
			counted[j] += bits.OnesCount64(both)
			opposite[j] += bits.OnesCount64(both & differ)
		}
		before = y[k]
	}
	for j, n := range counted {
		excess := float64(n - 2*opposite[j])
		largest = max(largest, excess*excess/float64(max(n, 1)))
	}
	return largest
}
