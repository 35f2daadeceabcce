package perturb

import (
	"bytes"
	"errors"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/num/scalar"
)

func normal(name string, kind scalar.Type, deviation float64, shape ...int) stored {
	random := rand.New(rand.NewPCG(1, 2))
	values := weights("", scalar.F64, shape...).values()
	for i := range values {
		values[i] = deviation * random.NormFloat64()
	}
	return filled(name, kind, values, shape...)
}

func TestExpectedRoundingIsWhatADrawGets(t *testing.T) {
	outlier := normal("", scalar.F64, 0.02, 90, 110).values()
	outlier[5] = 1e4 // whose own noise rounds away, and no more
	for _, c := range []struct {
		w      stored
		radius float64
	}{
		{normal("w", scalar.BF16, 0.02, 90, 110), 0.006},
		{normal("w", scalar.BF16, 0.02, 90, 110), 1e-7},
		{filled("w", scalar.BF16, outlier, 90, 110), 0.02},
		{normal("w", scalar.F16, 0.02, 40, 900), 0.002},
		{normal("w", scalar.F16, 1e-6, 90, 110), 3e-6}, // subnormal
		{normal("w", scalar.F32, 1, 90, 110), 4e-6},
		{normal("w", scalar.F64, 1e200, 90, 110), 1e186},
	} {
		for _, method := range []ball.Method{ball.Direct, ball.Approx, ball.Gaussian} {
			config := Config{Radius: c.radius, Method: method, DType: DTypeKeep}
			_, r := run(t, config, c.w)
			w := &tensor{Tensor: Tensor{Name: "w", Shape: c.w.Shape, Type: c.w.Type}}
			must(0, must(config.prepare()).decide(w))
			whole := slices.Collect(w.blocks(bytes.NewReader(c.w.data)))[0]
			got := must(newPerturber(&config).expectedRounding(t.Context(), whole))
			if want := r.Tensors[0].RoundingError; math.Abs(got/want-1) > 0.1 {
				t.Errorf("%s at radius %v, by %s: expected %v, and the draw had %v", c.w.Type, c.radius, method, got, want)
			}
		}
	}
}

func TestTypesAreKeptUntilRoundingIsATenthOfTheNoise(t *testing.T) {
	large, small := normal("large", scalar.BF16, 0.02, 64, 64), normal("small", scalar.F16, 0.001, 8, 8)
	for _, c := range []Config{{}, {Relative: true}, {Relative: true, PerEntry: true, DType: DTypeAuto}} {
		widened := 0
		for c.Radius = 1e-3; c.Radius < 0.1; c.Radius *= 1.4 {
			keep, wide := c, c
			keep.DType, wide.DType = DTypeKeep, DTypeF32
			want, kept := run(t, keep, large, small)
			got, r := run(t, c, large, small)
			rounding, isWide := kept.Tensors[0].RoundingError, got["large"].Type == "F32"
			if isWide {
				want, _ = run(t, wide, large, small)
				widened++
			}
			if isWide != (rounding > 0.1) && math.Abs(rounding-0.1) > 0.01 || r.Warnings != nil ||
				mentions(r.Notes, "stored as F32", "large", "DType keep") != isWide ||
				mentions(kept.Warnings, "rounding", "large") != (rounding > 0.1) {
				t.Errorf("%+v: rounding %v, stored as %s, remarks %v", c, rounding, got["large"].Type, r.Remarks)
			}
			if !bytes.Equal(got["large"].data, want["large"].data) || !bytes.Equal(got["small"].data, want["small"].data) {
				t.Errorf("%+v: the result is neither that of keep nor that of f32", c)
			}
		}
		if widened < 2 || widened > 12 {
			t.Errorf("%+v: %d of 14 radii were widened", c, widened)
		}
	}
}

func TestOneExpertIsEnoughToWiden(t *testing.T) {
	values := normal("", scalar.F64, 0.001, 200, 8, 8).values()
	floats.Scale(500, values[len(values)-64:])
	if out, _ := run(t, Config{Radius: 0.01}, filled("experts.up", scalar.BF16, values, 200, 8, 8)); out["experts.up"].Type != "F32" {
		t.Error("the last expert's noise was rounded")
	}
}

func TestNoiseThatNoTypeHoldsIsRefused(t *testing.T) {
	for _, kind := range []scalar.Type{scalar.BF16, scalar.F32, scalar.F64} {
		w := normal("w", kind, 1, 8, 8)
		for _, dtype := range []string{"", DTypeF32} {
			refused(t, Config{Radius: 1e-19, DType: dtype}, files{"model.safetensors": encode(nil, w)},
				"too short", "DType keep")
		}
		if out, r := run(t, Config{Radius: 1e-19, DType: DTypeKeep}, w); out["w"].Type != w.Type || r.Tensors[0].RoundedAway < 0.9 {
			t.Errorf("%s: %+v", kind, r.Tensors[0])
		}
	}
	w := mat.NewDense(2, 2, []float64{1, 2, 3, 4})
	if _, err := Matrix(t.Context(), w, "w", Config{Radius: 1e-19}); !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("Matrix gave %v", err)
	}
}

func TestALoaderIsToldOfTheWidening(t *testing.T) {
	for config, want := range map[string]string{
		`{"torch_dtype": "bfloat16"}`:          `{"torch_dtype": "float32"}`,
		`{"model_type":"a","dtype":null}`:      `{"model_type":"a","dtype":"float32"}`,
		`{"model_type":"a","dtype":"float32"}`: `{"model_type":"a","dtype":"float32"}`,
		`{"model_type":"a"}`:                   "{\n  \"torch_dtype\": \"float32\",\"model_type\":\"a\"}",
		`{"features":3}`:                       `{"features":3}`,
	} {
		out, _, _ := runFolder(t, Config{Radius: 1e-4},
			files{"model.safetensors": encode(nil, weights("w", scalar.BF16, 3, 3)), "config.json": []byte(config)})
		if got := string(must(os.ReadFile(filepath.Join(out, "config.json")))); got != want {
			t.Errorf("%s became %s", config, got)
		}
	}
}
