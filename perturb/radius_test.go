package perturb

import (
	"errors"
	"io/fs"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/num/scalar"
)

func rms(values []float64) float64 { return floats.Norm(values, 2) / math.Sqrt(float64(len(values))) }

func TestPerEntryRadiiAreStandardDeviations(t *testing.T) {
	for _, magnitude := range []float64{1, 1e-200, 1e200} {
		values := weights("", scalar.F64, 200, 600).values()
		floats.Scale(magnitude, values)
		floats.Scale(30, values[:60_000])
		s := filled("w", scalar.F64, values, 200, 600)
		for _, method := range []ball.Method{ball.Direct, ball.Gaussian} {
			out, _ := run(t, Config{Radius: 0.02 * magnitude, PerEntry: true, Method: method}, s)
			if got := rms(change(s, out["w"])) / magnitude; math.Abs(got/0.02-1) > 0.01 {
				t.Errorf("%s at %v: the entries' standard deviation is %v", method, magnitude, got)
			}
			c := Config{Radius: 0.02, PerEntry: true, Relative: true, Method: method}
			c.Split = []SplitRule{{"w", "rows:2"}}
			out, r := run(t, c, s)
			for i, part := range slices.Collect(slices.Chunk(change(s, out["w"]), 60_000)) {
				size := rms(values[60_000*i:][:60_000])
				radius := 0.02 * size * math.Sqrt(100+600+1)
				if math.Abs(rms(part)/size/0.02-1) > 0.01 || math.Abs(r.Tensors[0].Radii[i]/radius-1) > 1e-12 {
					t.Errorf("%s at %v: part %d has noise %v: %+v", method, magnitude, i, rms(part), r.Tensors[0])
				}
			}
		}
	}
	if _, err := NewPlan(nil, Config{Radius: 1, PerEntry: true, RMS: true}); !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("PerEntry with RMS gave %v", err)
	}
}

func TestNoiseShareAndItsWarning(t *testing.T) {
	const rows, cols = 300, 400
	plain := filled("plain", scalar.F32, drawOf("weights", rows, cols, 1), rows, cols)
	offset := plain.values()
	floats.AddConst(1, offset) // so that one direction dominates
	peaked := filled("peaked", scalar.F32, offset, rows, cols)
	for _, c := range []Config{{}, {Method: ball.Approx}, {RMS: true}, {PerEntry: true}} {
		c.Radius, c.Relative = 0.02, true
		out, r := run(t, c, plain, peaked)
		plan := must(NewPlan([]Parameter{
			{Name: "plain", Shape: plain.Shape, Type: "F32"}, {Name: "peaked", Shape: plain.Shape, Type: "F32"},
		}, c))
		planned := plan.ReportFor(must(plan.Sizes(t.Context(), [][]byte{plain.data, peaked.data})))
		for i, s := range []stored{plain, peaked} {
			want, got := rms(change(s, out[s.name]))/rms(s.values()), r.Tensors[i].NoiseShare
			if math.Abs(got/want-1) > 0.01 || planned.Tensors[i].NoiseShare != got {
				t.Errorf("%+v: %s has the share %v, not %v or %+v", c, s.name, want, got, planned.Tensors[i])
			}
		}
		if mentions(r.Warnings, "peaked", "PerEntry") == c.PerEntry || mentions(r.Warnings, "plain") ||
			!slices.Equal(r.Warnings, planned.Warnings) {
			t.Errorf("%+v: warnings %q and %q", c, r.Warnings, planned.Warnings)
		}
	}
}
