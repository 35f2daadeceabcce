package perturb

import (
	"bytes"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/scalar"
)

func packed(name, kind string, size int, shape ...int) stored {
	return stored{
		name:  name,
		Type:  kind,
		Shape: shape,
		data:  make([]byte, size*len(weights("", scalar.F32, shape...).values())),
	}
}

func f32(name string, shape ...int) stored { return weights(name, scalar.F32, shape...) }

func change(before, after stored) []float64 {
	return floats.SubTo(make([]float64, len(before.values())), after.values(), before.values())
}

func mentions(remarks []string, words ...string) bool {
	return slices.ContainsFunc(remarks, func(remark string) bool {
		return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(remark, word) })
	})
}

func TestQuantisedTensorsAreNeverTouched(t *testing.T) {
	for scheme, tensors := range map[string][]stored{
		"FP8": {packed("up.weight", "F8_E4M3", 1, 8, 8), f32("up.weight_scale_inv", 2, 2)},
		"FP8 experts": {
			packed("experts.up_proj", "F8_E4M3FNUZ", 1, 2, 8, 8), f32("experts.up_proj_scale", 2, 1, 8),
		},
		"GPTQ and AWQ": {
			packed("up.qweight", "I32", 4, 8, 8), packed("up.qzeros", "I32", 4, 2, 1), f32("up.scales", 2, 8),
		},
		"MLX": {packed("up.weight", "U32", 4, 8, 8), f32("up.scales", 8, 2), f32("up.biases", 8, 2)},
		"compressed-tensors": {
			packed("up.weight_packed", "I32", 4, 8, 8), f32("up.weight_scale", 8, 2), f32("up.weight_zero_point", 8, 2),
		},
		"bitsandbytes": {
			weights("up.weight", scalar.BF16, 64, 1), f32("up.weight.absmax", 4),
			packed("up.weight.quant_state.bitsandbytes__nf4", "U8", 1, 8),
		},
		"MXFP4": {
			packed("experts.up_proj_blocks", "U8", 1, 2, 8, 1, 16), packed("experts.up_proj_scales", "U8", 1, 2, 8, 1),
			f32("experts.up_proj_bias", 2, 8),
		},
		"HQQ": {packed("up.W_q", "U8", 1, 8, 8), f32("up.scale", 16, 1), f32("up.zero", 16, 1)},
		"quanto": {
			packed("up.weight._data._data", "U8", 1, 8, 8), f32("up.weight._scale", 16, 1),
			f32("up.weight._shift", 16, 1),
		},
	} {
		c := Config{Radius: 1, Include: []string{"*", tensors[0].name, tensors[1].name}}
		others := []stored{f32("head.weight", 2, 2), f32("other.scales", 2, 2)}
		c.Exclude = refused(t, c, files{"model.safetensors": encode(nil, append(others, tensors...)...)}, "unquantised")
		out, _ := run(t, c, append(others, tensors...)...)
		for i, s := range append(others, tensors...) {
			if bytes.Equal(out[s.name].data, s.data) != (i >= len(others)) {
				t.Errorf("%s: %s was wrongly changed or kept", scheme, s.name)
			}
		}
	}
	_, r := run(t, Config{Radius: 1}, f32("w", 2, 2), packed("position_ids", "I64", 8, 1, 4),
		packed("h.0.attn.bias", "U8", 1, 4, 4))
	if r.Warnings != nil {
		t.Errorf("a float model got %q", r.Warnings)
	}
}

func TestOnlyLinearMapsChange(t *testing.T) {
	for _, name := range []string{
		"h.0.attn.bias", "decoder.causal_mask", "rotary_emb.cos_cached", "freqs_cis", "experts.down_proj_bias",
		"rel_attn.r_w_bias",
		"mixer.A_log", "q_norm.weight", "dense/bias:0", "attn.relative_position_bias_table",
		"normalize_inputs.buffer_image.std", "unnormalize.action.min", "pixel_mean", "obs_rms.var", "spec_max", "mean",
		"unet_q.dora_scale", "q.parametrizations.weight.0.base", "q.lora_magnitude_vector.default.weight",
	} {
		s := f32(name, 4, 4)
		out, r := run(t, Config{Radius: 1, Include: []string{"*"}}, s, f32("w", 2, 2))
		if !bytes.Equal(out[name].data, s.data) || !strings.Contains(r.Tensors[0].Skipped, "not a linear map") {
			t.Errorf("%s: %+v", name, r.Tensors[0])
		}
		if out, _ := run(t, Config{Radius: 1, Include: []string{name}}, s); bytes.Equal(out[name].data, s.data) {
			t.Errorf("%s was named, and is unchanged", name)
		}
	}
	for _, name := range []string{
		"mask_decoder.proj.weight", "norm1.linear.weight", "bias_proj.weight", "A", "D", "rope_proj.weight", "upscale",
		"fc_mean.weight", "min.weight", "softmax", "layer.weight_mean",
	} {
		if _, r := run(t, Config{Radius: 1}, f32(name, 4, 4)); r.Tensors[0].Skipped != "" {
			t.Errorf("%s: %s", name, r.Tensors[0].Skipped)
		}
	}
}

func TestEachExpertHasItsOwnDrawAndNorm(t *testing.T) {
	for _, name := range []string{
		"mlp.experts.up_proj", "mlp.switch_mlp.up_proj.weight", "moe.input_linear.weight", "mine",
	} {
		values := weights("", scalar.F64, 3, 5, 20).values()
		floats.Scale(10, values[100:200])
		clear(values[200:])
		s := filled(name, scalar.F64, values, 3, 5, 20)
		c := Config{Radius: 0.1, Relative: true, Seed: 2}
		if name == "mine" {
			c.View = []ViewRule{{name, ViewStack}}
		}
		out, r := run(t, c, s)
		for i, got := range slices.Collect(slices.Chunk(change(s, out[name]), 100)) {
			want := drawOf(fmt.Sprintf("%s[%d]", name, i), 5, 20, 2)
			radius := 0.1 * lawtest.SingularValues(mat.NewDense(5, 20, values[100*i:][:100]))[0]
			floats.Scale(radius, want)
			if !floats.EqualApprox(got, want, 1e-12) || math.Abs(r.Tensors[0].Radii[i]-radius) > 1e-12 {
				t.Errorf("%s: expert %d has another draw or radius", name, i)
			}
		}
	}
}

func TestViewsAndRMS(t *testing.T) {
	for _, c := range []struct {
		name       string
		config     Config
		rows, cols int
		radius     float64
		guessed    bool
	}{
		{"conv.weight", Config{}, 3, 300, 1, false}, {"experts.0.conv.weight", Config{}, 3, 300, 1, false},
		{"params.Dense_0.kernel", Config{}, 45, 20, 1, false}, {"a/depthwise_kernel:0", Config{}, 45, 20, 1, false},
		{"conv.kernel", Config{View: []ViewRule{{"*", ViewFirst}}}, 3, 300, 1, false},
		{"table", Config{}, 3, 300, 1, true},
		{"table", Config{View: []ViewRule{{"*", ViewStack}, {"*", ViewLast}}}, 45, 20, 1, false},
		{"conv.weight", Config{RMS: true}, 3, 300, 0.1, false},
	} {
		s := weights(c.name, scalar.F64, 3, 3, 5, 20)
		c.config.Radius = 1
		out, r := run(t, c.config, s)
		want := drawOf(c.name, c.rows, c.cols, 0)
		floats.Scale(c.radius, want)
		if !floats.EqualApprox(change(s, out[c.name]), want, 1e-14) ||
			mentions(r.Notes, c.name, "View") != c.guessed {
			t.Errorf("%+v: another draw, or notes %q", c, r.Notes)
		}
	}
}

func TestOfThreeAxesOnlyAConvolutionHasTheViewLast(t *testing.T) {
	for name, want := range map[string]View{
		"params.Conv_0.kernel": ViewLast, "conv1d_2/kernel:0": ViewLast, "block.dwconv.kernel": ViewLast,
		"attention.query.kernel": ViewFirst, "conv_block.attention.out.kernel": ViewFirst, "experts.kernel": ViewStack,
	} {
		if _, r := run(t, Config{Radius: 1}, f32(name, 3, 4, 5)); r.Tensors[0].View != want {
			t.Errorf("%s has the view %s", name, r.Tensors[0].View)
		}
	}
}

func TestAnOrthogonalLayerStaysOrthogonal(t *testing.T) {
	_, r := run(t, Config{Radius: 1},
		f32("wide.parametrizations.weight.original", 2, 4), f32("wide.parametrizations.weight.0.base", 4, 4),
		f32("square.parametrizations.weight.original", 4, 4), f32("square.parametrizations.weight.0.base", 4, 4),
		f32("other.parametrizations.weight.original", 2, 4), f32("knowledge.base", 4, 4))
	for i, want := range []bool{true, true, false, true, false, false} {
		if strings.Contains(r.Tensors[i].Skipped, "orthogonal") != want {
			t.Errorf("%+v", r.Tensors[i])
		}
	}
}

func TestStoredNormIsEstimatedWell(t *testing.T) {
	for _, shape := range [][2]int{{256, 256}, {100, 700}} {
		for _, method := range []ball.Method{ball.Direct, ball.Approx} {
			for _, radius := range []float64{0.0003, 0.001, 0.003, 0.006, 0.03} {
				s := filled("w", scalar.BF16, drawOf("weights", shape[0], shape[1], 1), shape[:]...)
				out, r := run(t, Config{Radius: radius, Method: method, DType: DTypeKeep}, s)
				want := lawtest.SingularValues(mat.NewDense(shape[0], shape[1], change(s, out["w"])))[0] / radius
				got := r.Tensors[0].StoredNorm
				if math.Abs(got-want) > 0.04*want {
					t.Errorf("%v, %s, radius %v: estimated %.3f for %.3f", shape, method, radius, got, want)
				}
			}
		}
	}
}

func TestWideningKeepsTheDrawAndTheAlignment(t *testing.T) {
	odd, w, zero := weights("odd", scalar.BF16, 3), weights("w", scalar.BF16, 6, 7), filled("zero", scalar.F16,
		make([]float64, 4), 2, 2)
	out, r := run(t, Config{Radius: 1e-3, Relative: true, DType: "f32"}, odd, w, zero)
	want := drawOf("w", 6, 7, 0)
	floats.Scale(r.Tensors[1].Radius, want)
	got := out["w"]
	if got.Type != "F32" || got.Offsets[0]%4 != 0 || !floats.EqualApprox(change(w, got), want, 1e-7) ||
		r.Warnings != nil {
		t.Errorf("got %+v, warnings %q", got, r.Warnings)
	}
	if !bytes.Equal(out["odd"].data, odd.data) || !slices.Equal(out["zero"].values(), zero.values()) {
		t.Error("a tensor that was not perturbed changed")
	}
}

func TestEmptyMetadataGainsAFormat(t *testing.T) {
	in := put(t, filepath.Join(t.TempDir(), "in"), encode(map[string]string{}, f32("w", 2, 2)))
	must(Checkpoint(t.Context(), in, in+"2", Config{Radius: 1}))
	if _, metadata := load(in + "2"); metadata["format"] != "pt" {
		t.Errorf("got %v", metadata)
	}
}

func TestFactorsGetANote(t *testing.T) {
	for _, name := range []string{
		"q.lora_A.weight", "unet_q.hada_w1_a", "q.hada_w2_b.default", "unet_q.lokr_w1", "unet_q.lokr_w2_b",
		"unet_q.lora_mid.weight", "unet_q.oft_blocks", "lora_unet_q.a1.weight",
	} {
		if _, r := run(t, Config{Radius: 1}, f32(name, 4, 4)); !mentions(r.Notes, "stored factor", name) {
			t.Errorf("%s: %q", name, r.Notes)
		}
	}
}

func TestTheBoundFactorOfKernelsAndSplits(t *testing.T) {
	halves := []SplitRule{{"*", "rows:2"}}
	for _, c := range []struct {
		tensor stored
		config Config
		want   float64
	}{
		{f32("conv.weight", 8, 2, 3, 3), Config{}, 3}, {f32("features.0.weight", 8, 2, 4), Config{}, 2},
		{f32("conv2d/kernel:0", 3, 3, 2, 8), Config{}, 3},
		{f32("conv.weight", 8, 2, 2), Config{Split: halves}, 2},
		{f32("conv.weight", 8, 2, 1, 1), Config{}, 0}, {f32("pos_embed", 2, 9, 40), Config{}, 0},
		{f32("conv.weight", 8, 2, 3, 3), Config{Method: ball.Gaussian}, 0},
	} {
		c.config.Radius = 1
		_, r := run(t, c.config, c.tensor)
		if r.Tensors[0].BoundFactor != c.want || mentions(r.Notes, "convolution", c.tensor.name) != (c.want > 0) {
			t.Errorf("%s %v: factor %v, notes %q", c.tensor.name, c.tensor.Shape, r.Tensors[0].BoundFactor, r.Notes)
		}
	}
}
