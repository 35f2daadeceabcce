package perturb

import (
	"errors"
	"io/fs"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/lawtest"
)

// planned returns the weights plus the draws that a plan lists for them.
func planned(t *testing.T, s stored, draws []Draw, sizes []Size, seed uint64) []float64 {
	t.Helper()
	values, width := s.values(), s.Shape[len(s.Shape)-1]
	for k, d := range draws {
		for at, delta := range drawOf(d.Name, d.Rows, d.Cols, seed) {
			row := d.Index*s.Shape[len(s.Shape)-2] + d.Row + at/d.Cols
			values[row*width+d.Col+at%d.Cols] += d.Radius * sizes[k].Norm * delta
		}
	}
	return values
}

func TestPlanListsWhatCheckpointAdds(t *testing.T) {
	tensors := []stored{
		f32("lm_head.weight", 9, 4), f32("wte.weight", 9, 4), f32("experts.up", 2, 3, 4),
		f32("fused", 5, 12), f32("attn.bias", 4, 4),
	}
	c := Config{Radius: 0.1, Relative: true, Seed: 3, Split: []SplitRule{{"fused", "cols:2+10"}}}
	want, _ := run(t, c, tensors...)
	parameters := lawtest.Map(tensors, func(s stored) Parameter {
		return Parameter{Name: s.name, Shape: s.Shape, Type: s.Type}
	})
	parameters[1].SameAs = "lm_head.weight"
	plan := must(NewPlan(parameters, c))
	sizes := must(plan.Sizes(t.Context(), lawtest.Map(tensors, func(s stored) []byte { return s.data })))
	draws := plan.Draws()
	if draws[0] != nil {
		t.Errorf("a tied head has the draws %v", draws[0])
	}
	draws[0], sizes[0] = draws[1], sizes[1]
	for i, s := range tensors {
		if !floats.EqualApprox(planned(t, s, draws[i], sizes[i], 3), want[s.name].values(), 1e-6) {
			t.Errorf("%s differs", s.name)
		}
	}
	for _, values := range [][][]byte{nil, {nil, {1}, nil, nil, nil}} {
		if _, err := plan.Sizes(t.Context(), values); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("got %v", err)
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
		}, Config{Radius: 1})).ReportFor(nil).Notes
		if strings.Contains(strings.Join(notes, ""), "stored factor") != factor {
			t.Errorf("%s: got %q", name, notes)
		}
	}
}
