package perturb

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/format/npy"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/scalar"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func put(t *testing.T, path string, data []byte) string {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, data, 0o600)); err != nil {
		t.Fatal(err)
	}
	return path
}

// A stored tensor, as these tests write and read them without the product's reader.
type stored struct {
	name    string
	Type    string `json:"dtype"`
	Shape   []int  `json:"shape"`
	Offsets [2]int `json:"data_offsets"`
	data    []byte
}

func weights(name string, kind scalar.Type, shape ...int) stored {
	count := 1
	for _, size := range shape {
		count *= size
	}
	values := make([]float64, count)
	for i := range values {
		values[i] = math.Sin(float64(i * i))
	}
	return filled(name, kind, values, shape...)
}

func filled(name string, kind scalar.Type, values []float64, shape ...int) stored {
	s := stored{
		name:  name,
		Type:  string(kind),
		Shape: append([]int{}, shape...),
		data:  make([]byte, len(values)*kind.Size()),
	}
	kind.Encode(s.data, values)
	return s
}

func (s stored) values() []float64 {
	values := make([]float64, len(s.data)/scalar.Type(s.Type).Size())
	scalar.Type(s.Type).Decode(values, s.data)
	return values
}

func encode(metadata map[string]string, tensors ...stored) []byte {
	header, data := map[string]any{"__metadata__": metadata}, []byte{}
	for _, s := range tensors {
		s.Offsets, data = [2]int{len(data), len(data) + len(s.data)}, append(data, s.data...)
		header[s.name] = s
	}
	text := must(json.Marshal(header))
	return slices.Concat(binary.LittleEndian.AppendUint64(nil, uint64(len(text))), text, data)
}

func load(path string) (tensors map[string]stored, metadata map[string]string) {
	file := must(os.ReadFile(path))
	end := 8 + binary.LittleEndian.Uint64(file)
	var header struct {
		Metadata map[string]string `json:"__metadata__"`
	}
	must(0, errors.Join(json.Unmarshal(file[8:end], &tensors), json.Unmarshal(file[8:end], &header)))
	for name, s := range tensors {
		s.data = file[end:][s.Offsets[0]:s.Offsets[1]]
		tensors[name] = s
	}
	return tensors, header.Metadata
}

func run(t *testing.T, c Config, tensors ...stored) (map[string]stored, *Report) {
	t.Helper()
	in := put(t, filepath.Join(t.TempDir(), "in.safetensors"), encode(nil, tensors...))
	r, err := Checkpoint(t.Context(), in, in+".out", c)
	if err != nil {
		t.Fatal(err)
	}
	out, _ := load(in + ".out")
	return out, r
}

func drawOf(name string, rows, cols int, seed uint64) []float64 {
	s := must(ball.New(ball.Config{Rows: rows, Cols: cols, Radius: 1, Seed: seed, Name: name}))
	return must(s.Sample(context.Background(), 0)).RawMatrix().Data
}

func TestAddsTheNamedDrawAndRoundsOnce(t *testing.T) {
	for kind, tolerance := range map[scalar.Type]float64{
		scalar.F64:  1e-15,
		scalar.F32:  2e-7,
		scalar.F16:  0x1p-11,
		scalar.BF16: 0x1p-8,
	} {
		for _, sign := range []float64{1, -1} {
			w := weights("conv", kind, 40, 30, 7, 5) // more than one chunk
			out, r := run(t, Config{Radius: 2, Seed: 7, Negate: sign < 0}, w)
			want, got, unchanged := w.values(), out["conv"].values(), 0.0
			for k, delta := range drawOf("conv", 40, 1050, 7) {
				if got[k] == want[k] {
					unchanged++
				}
				want[k] += sign * 2 * delta
				if math.Abs(got[k]-want[k]) > tolerance*(math.Abs(want[k])+0.1) {
					t.Fatalf("%s: entry %d is %v, want %v", kind, k, got[k], want[k])
				}
			}
			if report := r.Tensors[0]; report.RoundedAway != unchanged/42000 || report.RoundingError > maxRounding {
				t.Errorf("%s: %+v, with %v unchanged", kind, report, unchanged)
			}
		}
	}
}

func TestAllElsePassesThrough(t *testing.T) {
	tensors := []stored{
		weights("vector", scalar.F32, 3), weights("scalar", scalar.F32), weights("empty", scalar.F16, 0, 4),
		{name: "type", Type: "BOOL", Shape: []int{1, 3}, data: []byte{1, 2, 3}},
		weights("excluded", scalar.F32, 2, 2), weights("radius is 0", scalar.F32, 2, 2),
		weights("not included!", scalar.F32, 2, 2),
		filled("all zero", scalar.F32, make([]float64, 4), 2, 2),
	}
	c := Config{
		Radius:    1,
		Relative:  true,
		Include:   []string{"*[a-z0]"},
		Exclude:   []string{"ex*"},
		RadiusFor: []Override{{"*", 2}, {"radius?is?0", 0}},
	}
	out, r := run(t, c, append(tensors, f32("w", 2, 2))...)
	for _, s := range tensors {
		report := r.Tensors[slices.IndexFunc(r.Tensors, func(t Tensor) bool { return t.Name == s.name })]
		if !bytes.Equal(out[s.name].data, s.data) || !strings.Contains(report.Skipped, strings.Trim(s.name, "!")) {
			t.Errorf("%s: changed, or reported as %+v", s.name, report)
		}
	}
}

func TestRelativeRadius(t *testing.T) {
	for _, scale := range []float64{1, 1e-200, 1e200} {
		values := weights("", scalar.F64, 300, 70).values()
		want := 0.5 * scale * lawtest.SingularValues(mat.NewDense(300, 70, values))[0]
		floats.Scale(scale, values)
		_, r := run(t, Config{Radius: 0.5, Relative: true},
			filled("w", scalar.F64, values, 300, 70))
		if math.Abs(r.Tensors[0].Radius/want-1) > 1e-10 {
			t.Errorf("the radius is %v, want %v", r.Tensors[0].Radius, want)
		}
	}
}

func TestMetadataIsKeptAndRecorded(t *testing.T) {
	path := put(t, filepath.Join(t.TempDir(), "0"),
		encode(map[string]string{"note": "<é>"}, weights("w", scalar.F32, 2, 2)))
	must(Checkpoint(t.Context(), path, path+"1", Config{Radius: 1, Seed: math.MaxUint64}))
	must(Checkpoint(t.Context(), path+"1", path+"2", Config{Radius: 2}))
	_, got := load(path + "2")
	if len(got) != 3 || got["note"] != "<é>" || !strings.Contains(got["ballsample"], `"seed":"18446744073709551615"`) ||
		!strings.Contains(got["ballsample.2"], `"radius":2`) {
		t.Errorf("got %v", got)
	}
}

func TestMatrixMatchesCheckpoint(t *testing.T) {
	s, c := weights("w", scalar.F64, 5, 3), Config{Radius: 0.1, Relative: true, Seed: 3, Draw: 9}
	out, r := run(t, c, s)
	w := mat.NewDense(6, 6, nil).Slice(1, 6, 2, 5).(*mat.Dense)
	w.Copy(mat.NewDense(5, 3, s.values()))
	report := must(Matrix(t.Context(), w, "w", c))
	if report.Radius != r.Tensors[0].Radius || !mat.Equal(w, mat.NewDense(5, 3, out["w"].values())) {
		t.Errorf("got %v, %+v", w, report)
	}
}

func TestNPYKeepsItsLayout(t *testing.T) {
	header := bytes.Replace(npy.AppendHeader(nil, ">f8", []int{2, 3, 2}), []byte("False"), []byte("True "), 1)
	in := put(t, filepath.Join(t.TempDir(), "w.npy"), append(header, make([]byte, 96)...))
	must(Checkpoint(t.Context(), in, in+".out", Config{Radius: 1, Seed: 4}))
	data, found := bytes.CutPrefix(must(os.ReadFile(in+".out")), header)
	var got [2][3][2]float64 // with the first index last
	must(binary.Decode(data, binary.BigEndian, &got))
	for k, want := range drawOf("", 2, 6, 4) {
		if x := got[k%2][k/2%3][k/6]; x != want || !found {
			t.Fatalf("entry %d is %v, want %v", k, x, want)
		}
	}
}

const indexName = "model.safetensors.index.json"

// cache lays out a sharded model as download caches do, with links to blobs.
func cache(t *testing.T, index string) (folder string) {
	root := t.TempDir()
	folder = filepath.Join(root, "snapshot")
	put(t, filepath.Join(folder, "extra", "notes.txt"), []byte("notes"))
	for name, data := range map[string][]byte{
		"1.safetensors":     encode(nil, weights("b", scalar.BF16, 4, 4)),
		"2.safetensors":     encode(nil, weights("a", scalar.BF16, 4, 4)),
		"other.safetensors": encode(nil, weights("a", scalar.BF16, 4, 4)),
		"config.json":       []byte("{}"),
		indexName:           []byte(`{"weight_map":` + index + `}`),
	} {
		put(t, filepath.Join(root, "blobs", name+"-blob"), data)
		made := os.Symlink(filepath.Join("..", "blobs", name+"-blob"), filepath.Join(folder, name))
		if _, err := os.Readlink(filepath.Join(folder, name)); err != nil { // Wine reports success, and makes nothing
			t.Skip(made, err)
		}
	}
	return folder
}

func TestShardingOrderAndSelectionChangeNothing(t *testing.T) {
	c, folder := Config{Radius: 1, Seed: 5}, cache(t, `{"a":"2.safetensors","b":"./1.safetensors"}`)
	whole, _ := run(t, c, weights("a", scalar.BF16, 4, 4), weights("b", scalar.BF16, 4, 4))
	if bytes.Equal(whole["a"].data, whole["b"].data) {
		t.Error("equal shapes got equal noise")
	}
	c.Include = []string{"a"}
	for _, in := range []string{folder, filepath.Join(folder, indexName)} {
		out := filepath.Join(t.TempDir(), "out")
		r := must(Checkpoint(t.Context(), in, out, c))
		shard, metadata := load(filepath.Join(out, "2.safetensors"))
		if !bytes.Equal(shard["a"].data, whole["a"].data) || metadata["format"] != "pt" ||
			!mentions(r.Notes, "other.safetensors") {
			t.Errorf("the shard differs, or has metadata %v; notes %v", metadata, r.Notes)
		}
		for _, name := range []string{"config.json", indexName, "extra/notes.txt"} {
			copied := filepath.Join(out, name)
			if !must(os.Lstat(copied)).Mode().IsRegular() ||
				!bytes.Equal(must(os.ReadFile(copied)), must(os.ReadFile(filepath.Join(folder, name)))) {
				t.Errorf("%s was not copied", name)
			}
		}
	}
}

func TestRefusalsLeaveNothing(t *testing.T) {
	single := func(data []byte) string { return put(t, filepath.Join(t.TempDir(), "in.safetensors"), data) }
	good, unit := single(encode(nil, weights("w", scalar.F16, 2, 2))), Config{Radius: 1}
	for want, c := range map[string]struct {
		in     string
		config Config
	}{
		"Git LFS": {single([]byte("version https://git-lfs.github.com/spec/v1\n")), unit},
		"NaN":     {single(encode(nil, filled("w", scalar.F32, []float64{1, math.NaN()}, 1, 2))), unit},
		"weight overflows": {
			single(encode(nil, filled("w", scalar.F16, slices.Repeat([]float64{65504}, 64), 8, 8))),
			Config{Radius: 6e4},
		},
		"radius 100000":     {good, Config{Radius: 1e5}},
		"not negative":      {good, Config{Radius: 1, RadiusFor: []Override{{"w", -1}}}},
		"matches no tensor": {good, Config{Radius: 1, Exclude: []string{"x*"}}},
		"malformed":         {good, Config{Radius: 1, Include: []string{"[z-a]"}}},
		"is missing":        {cache(t, `{"a":"3.safetensors"}`), unit},
		"outside the model": {cache(t, `{"a":"../blobs/2.safetensors-blob"}`), unit},
		"where the index":   {cache(t, `{"a":"1.safetensors"}`), unit},
		"duplicate tensor":  {cache(t, `{"a":"2.safetensors","c":"other.safetensors"}`), unit},
	} {
		out := t.TempDir()
		_, err := Checkpoint(t.Context(), c.in, filepath.Join(out, "out"), c.config)
		left := must(os.ReadDir(out))
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), want) || len(left) > 0 {
			t.Errorf("got %v, want %q; left %v", err, want, left)
		}
	}
	folder := cache(t, `{"a":"2.safetensors"}`)
	for in, out := range map[string]string{
		good:                             good,
		folder:                           filepath.Join(folder, "extra", "out"),
		filepath.Join(folder, indexName): folder,
	} {
		_, err := Checkpoint(t.Context(), in, out, unit)
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), "never modified") {
			t.Errorf("writing to %s: got %v", out, err)
		}
	}
}

func TestGlobs(t *testing.T) {
	for _, c := range []struct {
		glob, name string
		want       bool
	}{
		{"*.weight", "a/b.c.weight", true}, {"attn", "x.attn.q", false}, {"h.?.w", "h.10.w", false},
		{"h.[0-3].w", "h.2.w", true},
		{"h.[!0-3].w", "h.2.w", false}, {"a.b", "axb", false}, {"w[0]", "w[0]", true}, {"a,b(*", "a,b(\n", true},
	} {
		if got := must(newSelection(&Config{Include: []string{c.glob}})).matches([]string{c.name}, c.glob); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func FuzzGlob(f *testing.F) {
	f.Add("*.[!0-3]?", `a\b`)
	f.Fuzz(func(t *testing.T, text, name string) {
		s, err := newSelection(&Config{Include: []string{text}})
		if err != nil || strings.ContainsAny(text, "*?[\ufffd") {
			return
		}
		if got := s.matches([]string{name}, text); got != (text == name) {
			t.Errorf("the literal %q matches %q: %v", text, name, got)
		}
	})
}

// A tall tensor that is taken in slabs gets what one held whole does.
func TestStreamingChangesNothing(t *testing.T) {
	s, c := weights("w", scalar.BF16, 140_000, 200), Config{Radius: 0.1, Relative: true, DType: DTypeKeep}
	var results [2]bytes.Buffer
	for i := range results {
		w := &tensor{Tensor: Tensor{Name: s.name, Shape: s.Shape, Type: s.Type}, size: int64(len(s.data))}
		must(0, must(c.prepare()).decide(w))
		w.heldBytes *= i
		if w.parts[0].streamed() != (i == 0) {
			t.Fatal("the test does not reach both ways")
		}
		p := newPerturber(&c)
		must(0, p.survey(t.Context(), w, bytes.NewReader(s.data)))
		must(0, p.apply(t.Context(), w, bytes.NewReader(s.data), &results[i]))
	}
	if !bytes.Equal(results[0].Bytes(), results[1].Bytes()) || bytes.Equal(results[0].Bytes(), s.data) {
		t.Error("the results differ, or are the input")
	}
}

func TestLargeRelativeRadius(t *testing.T) {
	values := drawOf("weights", iteratedRank, 1100, 1)
	_, exact := run(t, Config{Radius: 1, Relative: true},
		filled("w", scalar.F64, filled("", scalar.BF16, values).values(), iteratedRank, 1100))
	for _, scale := range []float64{1, 0x1p-80, 0x1p80} { // the last two are past the iteration's range
		_, r := run(t, Config{Radius: 1, Relative: true},
			filled("w", scalar.BF16, floats.ScaleTo(slices.Clone(values), scale, values), iteratedRank, 1100))
		if got := r.Tensors[0].Radius / scale; math.Abs(got/exact.Tensors[0].Radius-1) > 1e-6 {
			t.Errorf("scale %v: got %v, want %v", scale, got, exact.Tensors[0].Radius)
		}
	}
}

func TestAnOverflowAdvisesF32WhereThatWorks(t *testing.T) {
	largest := filled("w", scalar.F16, slices.Repeat([]float64{65504}, 64), 8, 8)
	in := put(t, filepath.Join(t.TempDir(), "in.safetensors"), encode(nil, largest))
	for radius, works := range map[float64]bool{6e4: true, 1e5: true, 1e39: false} {
		_, refusal := Checkpoint(t.Context(), in, filepath.Join(t.TempDir(), "out"), Config{Radius: radius})
		_, err := Checkpoint(t.Context(), in, filepath.Join(t.TempDir(), "out"), Config{Radius: radius, DType: DTypeF32})
		if refusal == nil || strings.Contains(refusal.Error(), "use DType f32") != works || (err == nil) != works {
			t.Errorf("radius %v: got %v, and in F32 %v", radius, refusal, err)
		}
	}
}
