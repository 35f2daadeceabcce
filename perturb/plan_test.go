package perturb

import (
	"bytes"
	"errors"
	"io/fs"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/scalar"
)

func TestPlanGivesWhatCheckpointWrites(t *testing.T) {
	tensors := []stored{
		f32("lm_head.weight", 9, 4), f32("wte.weight", 9, 4), weights("experts.up", scalar.BF16, 2, 3, 4),
		f32("large", 700, 900), f32("attn.bias", 4, 4),
	}
	c := Config{Radius: 0.1, Relative: true, Seed: 3, Draw: 7, Negate: true}
	want, _ := run(t, c, tensors...)
	parameters := lawtest.Map(tensors, func(s stored) Parameter {
		return Parameter{Name: s.name, Shape: s.Shape, Type: s.Type}
	})
	parameters[1].SameAs = "lm_head.weight"
	plan := must(NewPlan(parameters, c))
	for range 2 {
		values := lawtest.Map(tensors, func(s stored) []byte { return slices.Clone(s.data) })
		values[0] = values[1]
		must(plan.Add(t.Context(), values, must(plan.Norms(t.Context(), values)), 7, -1))
		for i, s := range tensors {
			if !bytes.Equal(values[i], want[s.name].data) {
				t.Errorf("%s differs", s.name)
			}
		}
	}
	infinite := filled("", scalar.F32, slices.Repeat([]float64{math.Inf(1)}, 36), 9, 4).data
	_, err := plan.Add(t.Context(), [][]byte{nil, infinite, nil, nil, nil}, [][]float64{nil, {1}, nil, nil, nil}, 0,
		1)
	if err == nil || !strings.Contains(err.Error(), "infinity") {
		t.Errorf("got %v", err)
	}
	for _, values := range [][][]byte{nil, {nil, {1}, nil, nil, nil}, {nil, tensors[1].data, nil, nil, nil}} {
		if _, err := plan.Add(t.Context(), values, nil, 0, 1); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("got %v", err)
		}
	}
}

// BenchmarkPlan is a step of a 64-256-256-10 network.
func BenchmarkPlan(b *testing.B) {
	tensors := []stored{f32("0", 256, 64), f32("1", 256, 256), f32("2", 10, 256)}
	plan := must(NewPlan(lawtest.Map(tensors, func(s stored) Parameter {
		return Parameter{Name: s.name, Shape: s.Shape, Type: s.Type}
	}), Config{Radius: 0.1}))
	values := lawtest.Map(tensors, func(s stored) []byte { return s.data })
	for draw := uint64(0); b.Loop(); draw++ {
		must(plan.Add(b.Context(), values, nil, draw, 1))
	}
}

func TestPlanWarnsOfRoundingOnceWhenItFirstMatters(t *testing.T) {
	w := weights("w", scalar.BF16, 8, 8)
	plan := must(NewPlan([]Parameter{{Name: "w", Shape: w.Shape, Type: w.Type}}, Config{Radius: 1}))
	for draw, scale := range []float64{1, 1e-6, 1e-6} {
		warnings := must(plan.Add(t.Context(), [][]byte{w.data}, nil, uint64(draw), scale))
		if (len(warnings) > 0) != (draw == 1) {
			t.Errorf("draw %d: got %q", draw, warnings)
		}
	}
}

func TestTheReportNamesStoredFactors(t *testing.T) {
	for name, factor := range map[string]bool{
		"q.lora_A.default.weight":              true,
		"q.lora_B.weight":                      true,
		"lora_unet_q.lora_down.weight":         true,
		"e.lora_embedding_A":                   true,
		"conv.weight_v":                        true,
		"fc.parametrizations.weight.original1": true,
		"q.base_layer.weight":                  false,
		"flora_b.weight":                       false,
	} {
		notes := must(NewPlan([]Parameter{
			{Name: name, Shape: []int{2, 2}, Type: "F32"},
		}, Config{Radius: 1})).Report().Notes
		if strings.Contains(strings.Join(notes, ""), "stored factor") != factor {
			t.Errorf("%s: got %q", name, notes)
		}
	}
}
