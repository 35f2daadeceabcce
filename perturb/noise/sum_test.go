package noise

import (
	"bytes"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/internal/num/scalar"
)

func stored(values []float64) Values {
	v := Values{make([]byte, 4*len(values)), scalar.F32}
	v.Type.Encode(v.Data, values)
	return v
}

func randomSum(count int) (weights []float64, delta []float32) {
	random := rand.New(rand.NewPCG(1, 2))
	for range count {
		weights = append(weights, random.NormFloat64())
		delta = append(delta, float32(random.NormFloat64()))
	}
	return weights, delta
}

func TestEveryWayToAddFloat32GivesTheSameBits(t *testing.T) {
	weights, delta := randomSum(200_003)
	want, fast, portable, inTasks := stored(weights), stored(weights), stored(weights), stored(weights)
	if _, err := Add(want, want, delta, 0.1, true); err != nil {
		t.Fatal(err)
	}
	addFloat32(fast.Data, fast.Data, delta, 0.1)
	addFloat32Portable(portable.Data, portable.Data, delta, 0.1)
	if err := AddInPlace(t.Context(), 2, inTasks, Held(delta), 0.1); err != nil {
		t.Fatal(err)
	}
	for name, got := range map[string]Values{"fast": fast, "portable": portable, "inTasks": inTasks} {
		if !bytes.Equal(got.Data, want.Data) {
			t.Errorf("the %s sum differs", name)
		}
	}
}

func TestASumThatIsNotFiniteIsRefusedWithItsCause(t *testing.T) {
	for cause, bad := range map[string]float64{
		"NaN":       math.NaN(),
		"infinity":  math.Inf(-1),
		"overflows": math.MaxFloat32,
	} {
		for at := range 19 { // in each lane of a vector, and past the last
			weights, delta := randomSum(19)
			weights[at], delta[at] = bad, 1
			v := stored(weights)
			if _, err := Add(v, v, delta, 1e33, false); err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("%s at %d: got %v", cause, at, err)
			}
		}
	}
}
