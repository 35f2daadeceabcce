package perturb

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/scalar"
)

type files = map[string][]byte

// runFolder returns the output folder, and the files in it.
func runFolder(t *testing.T, c Config, in files) (string, []string, *Report) {
	t.Helper()
	root := t.TempDir()
	for name, data := range in {
		put(t, filepath.Join(root, "in", name), data)
	}
	out := filepath.Join(root, "out")
	r, err := Checkpoint(t.Context(), filepath.Join(root, "in"), out, c)
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	must(0, fs.WalkDir(os.DirFS(out), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, name)
		}
		return err
	}))
	return out, names, r
}

func tensorIn(folder, file, name string) stored {
	tensors, _ := load(filepath.Join(folder, file))
	return tensors[name]
}

func indexOf(pairs string) []byte {
	return []byte(`{"metadata":{"total_size": 1},"weight_map":{` + pairs + `}}`)
}

func TestTiesHoldAcrossShards(t *testing.T) {
	const embedding, head = "model.embed_tokens.weight", "lm_head.weight"
	alone, _ := run(t, Config{Radius: 1, Relative: true}, f32(embedding, 9, 4))
	for _, c := range []struct {
		settings string
		config   Config
		tied     bool
	}{
		{`{"tie_word_embeddings":true}`, Config{}, true}, {`{}`, Config{Include: []string{"lm_*", "?.weight"}}, true},
		{`{"tie_word_embeddings":false}`, Config{}, false},
		{`{"text_config":{"tie_word_embeddings":false}}`, Config{}, false},
	} {
		c.config.Radius, c.config.Relative = 1, true
		out, _, _ := runFolder(t, c.config, files{
			"model-00001-of-00002.safetensors": encode(nil, f32(head, 9, 4), f32("a.weight", 9, 4)),
			"model-00002-of-00002.safetensors": encode(nil, f32(embedding, 9, 4), f32("b.weight", 9, 4)),
			"config.json":                      []byte(c.settings),
		})
		first, _ := load(filepath.Join(out, "model-00001-of-00002.safetensors"))
		second, _ := load(filepath.Join(out, "model-00002-of-00002.safetensors"))
		if !bytes.Equal(second[embedding].data, alone[embedding].data) ||
			bytes.Equal(first[head].data, alone[embedding].data) != c.tied {
			t.Errorf("%+v: the embedding lost its draw, or the tie is wrong", c)
		}
		if bytes.Equal(first["a.weight"].data, second["b.weight"].data) ||
			bytes.Equal(first["a.weight"].data, second[embedding].data) {
			t.Error("tensors that are merely equal got one draw")
		}
	}
}

func TestCopiesOfASharedEmbeddingStayEqual(t *testing.T) {
	names := []string{"lm_head.weight", "decoder.embed_tokens.weight", "encoder.embed_tokens.weight", "shared.weight"}
	out, r := run(t, Config{Radius: 1}, lawtest.Map(names, func(name string) stored { return f32(name, 9, 4) })...)
	for i, name := range names {
		if !bytes.Equal(out[name].data, out["shared.weight"].data) || r.Tensors[i].DrawName != "shared.weight" {
			t.Errorf("%s came apart", name)
		}
	}
}

func TestNoUnperturbedWeightsRemain(t *testing.T) {
	w, text := encode(nil, f32("w", 3, 3)), []byte("{}")
	for name, c := range map[string]struct{ kept, dropped files }{
		"rivals": {
			files{
				"model-00001-of-00001.safetensors": w,
				indexName:                          indexOf(`"w":"model-00001-of-00001.safetensors"`),
				"README.pt.md":                     text,
				"training_args.bin":                text,
			},
			files{
				"consolidated.safetensors":            encode(nil, f32("other", 3, 3)),
				"consolidated.safetensors.index.json": indexOf(`"other":"consolidated.safetensors"`),
				"pytorch_model.bin":                   text,
				"pytorch_model.bin.index.json":        text,
				"original/consolidated.00.pth":        text,
				"onnx/model.onnx_data":                text,
				"m.Q4.GGUF":                           text,
				"checkpoint-5/model.safetensors":      w,
				"best.safetensors":                    w,
				"model.fp16.safetensors":              []byte("version https://git-lfs"),
			},
		},
		"data": {
			files{
				"model.safetensors": w, "label_encoder.pkl": text, "model_config.pkl": text, "class_weights.npz": text,
				"stats/mean.npy": text, "scaler.pkl": text,
			},
			files{
				"model.pkl": text, "weights.npz": text, "best_model.pkl": text, "ema.pkl": pickled("w"),
				"tf_model.h5": text, "flax_model.msgpack": text, "rust_model.ot": text, "last.ckpt": pickled("model.w"),
			},
		},
		"an adapter in training": {
			files{"adapter_model.safetensors": w, "scheduler.pt": text, "rng_state.pth": text},
			files{"optimizer.pt": pickled("state"), "adapter_model.npz": text},
		},
		"stale index": {
			files{"model.safetensors": w},
			files{indexName: indexOf(`"w":"model-00002-of-00002.safetensors"`), "model-00001-of-00002.safetensors": w},
		},
		"stale count": {
			files{"model-00001-of-00001.safetensors": w},
			files{indexName: indexOf(`"w":"model-00001-of-00005.safetensors"`)},
		},
		"both layouts": {
			files{
				"model.safetensors":                w,
				"model-00001-of-00001.safetensors": w,
				indexName:                          indexOf(`"w":"model-00001-of-00001.safetensors"`),
			}, nil,
		},
		"variants": {files{
			"model.safetensors":                     w,
			"model.fp16-00001-of-00001.safetensors": w,
			"model.safetensors.index.fp16.json":     indexOf(`"w":"model.fp16-00001-of-00001.safetensors"`),
		}, nil},
		"extras": {
			files{
				"model.safetensors":         w,
				"2_Dense/model.safetensors": w,
				"adapter_model.safetensors": encode(nil, f32("w.lora_A", 3, 3)),
			}, nil,
		},
		"pipeline": {
			files{"model_index.json": text, "unet/diffusion_pytorch_model.safetensors": w},
			files{"whole.safetensors": w, "unet/diffusion_pytorch_model.bin": text},
		},
	} {
		in := maps.Clone(c.kept)
		maps.Copy(in, c.dropped)
		out, got, r := runFolder(t, Config{Radius: 1}, in)
		slices.Sort(got)
		if !slices.Equal(got, slices.Sorted(maps.Keys(c.kept))) {
			t.Errorf("%s: the output has %q", name, got)
		}
		for _, file := range got {
			if strings.HasSuffix(file, ".safetensors") &&
				bytes.Equal(tensorIn(out, file, "w").data, f32("", 3, 3).data) {
				t.Errorf("%s: %s is unperturbed", name, file)
			}
		}
		for file := range c.dropped {
			if folder, _, _ := strings.Cut(file, "/"); !mentions(r.Notes, folder) || r.Warnings != nil {
				t.Errorf("%s: no note names %s: %v", name, file, r.Remarks)
			}
		}
	}
}

func TestComponentsDifferAndVariantsAgree(t *testing.T) {
	w := f32("w", 8, 8)
	out, _, _ := runFolder(t, Config{Radius: 1, Exclude: []string{"vae/*"}}, files{
		"model_index.json":                              []byte("{}"),
		"text_encoder/model.safetensors":                encode(nil, w),
		"vae/model.safetensors":                         encode(nil, w),
		"unet/diffusion_pytorch_model.safetensors":      encode(nil, w),
		"unet/diffusion_pytorch_model.fp16.safetensors": encode(nil, weights("w", scalar.F16, 8, 8)),
	})
	for file, want := range map[string][]float64{
		"text_encoder/model.safetensors":                drawOf("text_encoder/w", 8, 8, 0),
		"vae/model.safetensors":                         make([]float64, 64),
		"unet/diffusion_pytorch_model.safetensors":      drawOf("unet/w", 8, 8, 0),
		"unet/diffusion_pytorch_model.fp16.safetensors": drawOf("unet/w", 8, 8, 0),
	} {
		if !floats.EqualApprox(change(w, tensorIn(out, file, "w")), want, 1e-3) {
			t.Errorf("%s has another draw", file)
		}
	}
}

func TestWideningUpdatesTheSettings(t *testing.T) {
	out, _, _ := runFolder(t, Config{Radius: 1, DType: "f32"}, files{
		"a.safetensors": encode(nil, weights("w", scalar.BF16, 3, 3)),
		indexName:       indexOf(`"w":"a.safetensors"`),
		"config.json":   []byte(`{"dtype": "bfloat16"}`),
	})
	for file, want := range map[string]string{"config.json": `{"dtype": "float32"}`, indexName: `"total_size": 36}`} {
		if got := string(must(os.ReadFile(filepath.Join(out, file)))); !strings.Contains(got, want) {
			t.Errorf("%s is %s", file, got)
		}
	}
}

func TestAnExistingFolderIsFilledNotReplaced(t *testing.T) {
	good := filepath.Dir(put(t, filepath.Join(t.TempDir(), "model.safetensors"), encode(nil, f32("w", 2, 2))))
	bad := filepath.Dir(put(t, filepath.Join(t.TempDir(), "model.safetensors"),
		encode(nil, filled("w", scalar.F32, []float64{1, math.NaN()}, 1, 2))))
	out := t.TempDir()
	must(0, os.Chmod(out, 0o700))
	before := must(os.Stat(out))
	if _, err := Checkpoint(t.Context(), bad, out, Config{Radius: 1}); err == nil || len(must(os.ReadDir(out))) > 0 {
		t.Errorf("a failed run gave %v, and left %v", err, must(os.ReadDir(out)))
	}
	put(t, filepath.Join(out, ".ballsample-KILLED.partial", "0"), nil)
	must(0, os.Mkdir(filepath.Join(out, "lost+found"), 0o700))
	t.Chdir(out)
	must(Checkpoint(t.Context(), good, ".", Config{Radius: 1}))
	after := must(os.Stat(out))
	if !os.SameFile(before, after) || after.Mode() != before.Mode() || len(must(os.ReadDir("."))) != 2 {
		t.Errorf("the folder was replaced, or holds %v", must(os.ReadDir(out)))
	}
}

// pickled stands for a file of torch.save that holds a tensor of this name.
func pickled(name string) []byte {
	return fmt.Appendf(nil, "PK\x03\x04archive/data.pkl\x80\x02}q\x00X%c\x00\x00\x00%sq\x01", len(name), name)
}

func TestAPartWithNoSafetensorsCopyIsRefusedUnlessExcluded(t *testing.T) {
	w, same, other := encode(nil, f32("net.weight", 3, 3)), pickled("net.weight"), pickled("head.net.weight")
	for name, c := range map[string]struct{ rest, parts, copies files }{
		"a module in its own folder": {
			files{"model.safetensors": w}, files{"2_Dense/pytorch_model.bin": other, "3_Dense/tf_model.h5": nil},
			files{"best/pytorch_model.bin": same, "openvino/openvino_model.bin": nil, "2_Dense/model.onnx": nil},
		},
		"a head beside the model": {
			files{"model.safetensors": w}, files{"colbert_linear.pt": other, "adapter_model.bin": other},
			files{"best.pt": same, "pytorch_model.bin": other, "optimizer.pt": other},
		},
		"the main model": {
			files{"2_Dense/model.safetensors": w}, files{"pytorch_model.bin": same}, files{"model.onnx": nil},
		},
		"the base of an adapter": {
			files{"adapter_model.safetensors": w},
			files{"pytorch_model-00001-of-00001.bin": other, "pytorch_model.bin.index.json": nil},
			files{"adapter_model.bin": other},
		},
		"a component": {
			files{"model_index.json": nil, "text_encoder/model.safetensors": w},
			files{"text_encoder_2/pytorch_model.bin": same, "vae/model.onnx": nil}, files{"whole.ckpt": other},
		},
	} {
		want := maps.Clone(c.rest)
		maps.Copy(want, c.parts)
		in := maps.Clone(want)
		maps.Copy(in, c.copies)
		globs := refused(t, Config{Radius: 1}, in, "safe_serialization")
		if !slices.Equal(globs, slices.Sorted(maps.Keys(c.parts))) {
			t.Errorf("%s: the advice is %q", name, globs)
		}
		out, got, _ := runFolder(t, Config{Radius: 1, Exclude: globs}, in)
		if slices.Sort(got); !slices.Equal(got, slices.Sorted(maps.Keys(want))) {
			t.Fatalf("%s: the output has %q", name, got)
		}
		for file, data := range c.parts {
			if !bytes.Equal(must(os.ReadFile(filepath.Join(out, file))), data) {
				t.Errorf("%s: %s has changed", name, file)
			}
		}
	}
}

func TestOtherFormatsAreRefusedByName(t *testing.T) {
	onnx := []byte("\x08\x08\x12\x07pytorch\x1a\x052.1.0:")
	for file, c := range map[string]struct {
		data []byte
		want string
	}{
		"a.onnx": {onnx, "ONNX"}, "a": {onnx, "ONNX"}, "a.tflite": {[]byte("\x1c\x00\x00\x00TFL3...."), ".tflite file"},
	} {
		in := put(t, filepath.Join(t.TempDir(), file), c.data)
		_, err := Checkpoint(t.Context(), in, in+".out", Config{Radius: 1})
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: %v", file, err)
		}
	}
}

func TestDownloadRecordsAndSnapshotsAreLeftOut(t *testing.T) {
	w := encode(nil, f32("net.weight", 3, 3))
	_, got, r := runFolder(t, Config{Radius: 1},
		files{"model.safetensors": w, ".cache/huggingface/download/model.safetensors.lock": nil})
	if !slices.Equal(got, []string{"model.safetensors"}) || len(r.Warnings) > 0 {
		t.Errorf("the output has %q, with the warnings %q", got, r.Warnings)
	}
	_, got, r = runFolder(t, Config{Radius: 1},
		files{"0000100_adapters.safetensors": w, "adapters-200.safetensors": w, "adapters.safetensors": w})
	if !slices.Equal(got, []string{"adapters.safetensors"}) || !mentions(r.Notes, "left out", "0000100", "-200") {
		t.Errorf("the output has %q, with the warnings %q", got, r.Warnings)
	}
}

func TestAPrivateFileStaysPrivate(t *testing.T) {
	in := put(t, filepath.Join(t.TempDir(), "in", "model.safetensors"), encode(nil, f32("w", 2, 2)))
	old := put(t, filepath.Join(t.TempDir(), "old"), nil)
	must(0, os.Chmod(old, 0o666))
	for from, out := range map[string]string{in: old, filepath.Dir(in): old + "-folder"} {
		must(Checkpoint(t.Context(), from, out, Config{Radius: 1}))
		if got, want := must(os.Stat(out)).Mode().Perm(), must(os.Stat(from)).Mode().Perm(); got != want {
			t.Errorf("%s has the mode %o, and its source %o", out, got, want)
		}
	}
}
