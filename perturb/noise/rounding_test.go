package noise

import (
	"strings"
	"testing"

	"github.com/ballsample/ballsample/internal/num/scalar"
)

func TestDistortionFollowsTheRadius(t *testing.T) {
	weights, _ := randomSum(1 << 14)
	m := Matrix{Name: "w", Rows: 200, Cols: 200, Type: scalar.BF16}
	sample := make([]byte, 2*len(weights))
	m.Type.Encode(sample, weights)
	// An entry of the noise has a twentieth of the radius, and the rounding of a weight is about 0.0017.
	for radius, want := range map[float64]string{0.02: "swamps", 0.12: "outside the ball", 0.4: "", 1e300: ""} {
		if got := Distortion(m, sample, radius, "direct"); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("radius %v: got %q, want %q", radius, got, want)
		}
	}
}
