package perturb

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/ballsample/ballsample/internal/num/scalar"
)

// refused expects a refusal with the words in it, and no output. It returns the globs that it advises.
func refused(t *testing.T, c Config, in files, words ...string) (globs []string) {
	t.Helper()
	root := t.TempDir()
	for name, data := range in {
		put(t, filepath.Join(root, "in", name), data)
	}
	_, err := Checkpoint(t.Context(), filepath.Join(root, "in"), filepath.Join(root, "out"), c)
	if !errors.Is(err, fs.ErrInvalid) || !mentions([]string{err.Error()}, words...) || len(must(os.ReadDir(root))) > 1 {
		t.Fatalf("got %v, want %q; left %v", err, words, must(os.ReadDir(root)))
	}
	for _, match := range regexp.MustCompile(`Exclude '([^']*)'`).FindAllStringSubmatch(err.Error(), -1) {
		globs = append(globs, match[1])
	}
	return globs
}

func TestTheAdvisedGlobsExcludeNoMoreThanTheyMust(t *testing.T) {
	fp8 := func(name string) stored { return packed(name, "F8_E4M3", 1, 4, 4) }
	fit := []stored{f32("h.2.up.weight", 4, 4), f32("head.weight", 4, 4)}
	unfit := []stored{
		fp8("h.0.down.weight"), fp8("h.1.down.weight"), fp8("h.1.up.weight"), fp8("it's[0]"),
		packed("fourier.w", "C64", 8, 2, 2), packed("attn.in_proj_weight", "I8", 1, 2, 2),
	}
	in := files{
		"model.safetensors": encode(nil, slices.Concat(fit, unfit, []stored{packed("freqs_cis", "C64", 8, 2, 2)})...),
		"head.pt":           pickled("other"),
	}
	globs := refused(t, Config{Radius: 1}, in, "quantised or complex", "head.pt")
	if want := []string{"*.1.up.weight", "*.down.weight", "*.in_proj_weight", "*.w", "head.pt", "it?s?0?"}; !slices.Equal(globs, want) {
		t.Errorf("the advice is %q", globs)
	}
	for _, c := range []Config{
		{Radius: 1, Exclude: globs},
		{Radius: 1, Include: []string{"h.2.*", "head.*"}, Exclude: []string{"*.pt"}},
		{RadiusFor: []Override{{"h.2.*", 1}, {"head.*", 1}}, Exclude: []string{"*.pt"}},
	} {
		out, _, _ := runFolder(t, c, in)
		for i, s := range slices.Concat(fit, unfit) {
			if bytes.Equal(tensorIn(out, "model.safetensors", s.name).data, s.data) != (i >= len(fit)) {
				t.Errorf("%+v: %s was wrongly changed or kept", c, s.name)
			}
		}
	}
	if globs := refused(t, Config{Radius: 1}, files{"model.safetensors": encode(nil, unfit...)}, "unquantised"); globs != nil {
		t.Errorf("the advice %q would leave nothing to perturb", globs)
	}
}

func TestAModelInMemoryMayBeQuantised(t *testing.T) {
	plan := must(NewPlan([]Parameter{
		{Name: "q.weight", Shape: []int{8, 1}, Type: "U8", Frozen: true},
		{Name: "q.lora_A.weight", Shape: []int{2, 4}, Type: "F32"},
	}, Config{Radius: 1}))
	if draws, r := plan.Draws(), plan.ReportFor(nil); draws[0] != nil || len(draws[1]) != 1 || r.Warnings != nil {
		t.Errorf("got %v, and the warnings %q", draws, r.Warnings)
	}
	r := must(NewPlan([]Parameter{{Name: "w", Shape: []int{2, 2}, Type: "C64"}}, Config{Radius: 1})).ReportFor(nil)
	if first := r.Remarks[0]; !first.Warning || first.Code != "left-clean" {
		t.Errorf("trainable complex weights gave %+v", first)
	}
}

func TestAJobWithNothingToPerturbIsRefused(t *testing.T) {
	one := func(s ...stored) files { return files{"model.safetensors": encode(nil, s...)} }
	zero := filled("lora_B.weight", scalar.F32, make([]float64, 4), 2, 2)
	refused(t, Config{Radius: 1}, one(f32("norm.weight", 4)), "no tensor", "norm.weight (vector)")
	refused(t, Config{Radius: 1}, one(), "no tensor")
	refused(t, Config{Radius: 1, Exclude: []string{"*"}}, one(f32("w", 2, 2)), "excluded")
	refused(t, Config{Radius: 1, Relative: true}, one(zero), "all zero")
	for _, c := range []Config{{}, {Radius: 1, Relative: true}} {
		if _, _, r := runFolder(t, c, one(zero, f32("lora_A.weight", 2, 2))); r.Warnings != nil {
			t.Errorf("%+v: %q", c, r.Warnings)
		}
	}
}

func TestOnlyAGlobForFilesExcludesASafetensorsFile(t *testing.T) {
	w := f32("w", 2, 2)
	out, _, _ := runFolder(t, Config{Radius: 1, Exclude: []string{"model.*", "vae/*.safetensors"}}, files{
		"model.safetensors": encode(nil, w, f32("model.w", 2, 2)), "vae/model.safetensors": encode(nil, w),
	})
	if bytes.Equal(tensorIn(out, "model.safetensors", "w").data, w.data) ||
		!bytes.Equal(tensorIn(out, "vae/model.safetensors", "w").data, w.data) {
		t.Error("the wrong file was excluded")
	}
}

func TestADamagedPartIsRefusedWithItsCause(t *testing.T) {
	w := encode(nil, f32("net.weight", 2, 2))
	for _, name := range []string{"head.safetensors", "2_Dense/model.safetensors"} {
		in := files{"model.safetensors": w, name: []byte("version https://git-lfs")}
		runFolder(t, Config{Radius: 1, Exclude: refused(t, Config{Radius: 1}, in, name, "Git LFS")}, in)
	}
}
