package drawfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
)

// structOf takes the names and the arrays of the fields in turn.
func (b matBuilder) structOf(name string, fields ...any) []byte {
	var names, contents []byte
	for field := range slices.Chunk(fields, 2) {
		names = append(names, (field[0].(string) + strings.Repeat("\x00", 32))[:32]...)
		contents = append(contents, field[1].([]byte)...)
	}
	return b.array(name, 2, []int32{1, 1}, b.element(5, int32(32)), b.element(1, names), contents)
}

// structArray has the one field Delta.
func (b matBuilder) structArray(name string, elements ...[]byte) []byte {
	return b.array(name, 2, []int32{1, int32(len(elements))}, b.element(5, int32(8)),
		b.element(1, []byte("Delta\x00\x00\x00")), slices.Concat(elements...))
}

// octaveRuns is the same, named runs.
func octaveRuns(elements ...string) string {
	text := fmt.Sprintf("# name: runs\n# type: struct\n# ndims: 2\n 1 %d\n# length: 1\n"+
		"# name: Delta\n# type: cell\n# rows: 1\n# columns: %[1]d\n", len(elements))
	for _, element := range elements {
		_, value, _ := strings.Cut(element, "\n")
		text += "# name: <cell-element>\n" + value
	}
	return text
}

func octaveStruct(name string, fields ...string) string {
	return fmt.Sprintf("# name: %s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: %d\n%s\n\n",
		name, len(fields), strings.Join(fields, ""))
}

func octaveString(name, text string) string {
	return fmt.Sprintf("# name: %s\n# type: string\n# elements: 1\n# length: %d\n%s\n\n\n", name, len(text), text)
}

const octaveOther = "# name: Delta\n# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n 3 4\n\n\n"

var (
	matField = little.array("", 7, []int32{2, 3, 2}, little.element(7, columnMajor))
	matOther = little.array("", 6, []int32{2, 2}, little.element(2, []byte{1, 2, 3, 4}))
	matLone  = little.array("A", 6, []int32{2, 2}, little.element(2, []byte{1, 2, 3, 4}))
	matEmpty = little.element(14, []byte{})
)

// nested puts the draws so many structs deep, in both formats.
func nested(levels int) (mat, octave, name string) {
	field, octave := matField, octaveDraws
	for level := levels; level > 0; level-- {
		member := map[bool]string{true: "Delta", false: "s"}[level == levels]
		field = little.structOf(map[bool]string{true: "s"}[level == 1], member, field)
		octave = octaveStruct("s", octave)
	}
	return little.file(field), octave, strings.Repeat("s.", levels) + "Delta"
}

// A workspace is a file in which a name, or none, gives the draws or else an error.
type workspace struct{ file, name, want string }

func workspaces() []workspace {
	results := little.structOf("results", "none", matEmpty, "A", matOther,
		"run", little.structOf("", "Delta", matField, "rho", matEmpty), "after", matOther)
	deepMAT, deepOctave, deepName := nested(array.MaxNesting)
	tooDeepMAT, tooDeepOctave, tooDeepName := nested(array.MaxNesting + 1)
	handle := "# name: f\n# type: function handle\n@<anonymous>\n@(x) x + Delta\n# length: 1\n" + octaveOther
	structArray := octaveRuns(octaveOther, octaveOther)
	counts := little.array("counts", 12, []int32{2, 2}, little.element(2, []byte{1, 2, 3, 4}))
	radius := little.array("rho", 6, []int32{1, 1}, little.element(2, uint8(1)))
	page := func(data []float32) []byte { return little.array("", 7, []int32{2, 3}, little.element(7, data)) }
	trials := little.structArray("trials", matEmpty, page(columnMajor[:6]), page(columnMajor[6:]))
	return []workspace{
		{little.file(results), "results.run.Delta", ""},
		{little.file(little.compressed(results)), "results.run", "read the variable results.run.Delta"},
		{little.file(results), "Delta", "error: results.run.Delta (2×3×2)"},
		{little.file(little.compressed(little.structOf("r", "Delta", matField))), "", "r.Delta"},
		{little.file(matDraws, little.structOf("ref", "Delta", matOther)), "Delta", ""},
		{little.file(matDraws, little.structOf("ref", "Delta", matOther)), "", "error: Delta (2×3×2), ref.Delta (2×2); choose"},
		{little.file(little.structOf("r", "A", matOther), little.structOf("r", "Delta", matField)), "", "r.Delta"},
		{little.file(little.array("x", 7, []int32{2, 3, 1, 2}, little.element(7, columnMajor))), "", "as 2×3×2"},
		{npyFile("<f8", false, []int{2, 1, 2, 3, 1}, binary.LittleEndian, values), "", "as 2×2×3"},
		{deepMAT, deepName, ""},
		{deepOctave, deepName, ""},
		{octaveDraws + octaveStruct("ref", octaveOther), "Delta", ""},
		{octaveStruct("ref", octaveStruct("none"), octaveOther) + octaveDraws, "Delta", ""},
		{octaveOther + octaveStruct("ref", handle, structArray, octaveDraws), "ref.Delta", ""},
		{octaveDraws + handle + structArray + octaveString("log", " \n"+octaveOther), "Delta", ""},
		{strings.ReplaceAll(octaveString("log", "a \n\nb")+octaveDraws, "\n", "\r\n"), "Delta", ""},
		{octaveString("log", strings.Repeat("line\r\n", 50)) + octaveDraws, "Delta", ""},
		{strings.ReplaceAll("# Created by Octave\n"+octaveDraws, "\n", "\r"), "Delta", ""},
		{little.file(trials), "trials.Delta", "trials.Delta is empty in 1 element"},
		{little.file(little.compressed(trials)), "", "read the variable trials.Delta"},
		{little.file(little.structArray("r", matOther, matField)), "r(2).Delta", ""},
		{little.file(trials, matDraws), "", "error: trials.Delta (2×3 in each of 2), Delta"},
		{little.file(trials, little.structOf("r", "Delta", matField)), "Delta", "error: no variable \"Delta\""},
		{octaveRuns(octaveOther, octaveDraws), "runs(2).Delta", ""},
		{octaveRuns(octaveStruct("", octaveOther), octaveStruct("", octaveDraws)), "runs(2).Delta.Delta", ""},
		{octaveStruct("ref", octaveDraws), "Delta", "error: it holds ref.Delta"},

		{little.file(results), "", "error: several arrays could be the draws: results.A (2×2), results.run.Delta"},
		{little.file(results), "results.none", "error: is empty"},
		{little.file(results), "results.B", "error: no variable \"results.B\"; it holds results.none (0×0), results.A"},
		{octaveStruct("a", octaveDraws) + octaveStruct("b", octaveDraws), "Delta", "error: a.Delta (2×3×2), b.Delta"},
		{tooDeepMAT, tooDeepName, "error: over the limit of 32 levels"},
		{tooDeepOctave, tooDeepName, "error: over the limit of 32 levels"},
		{strings.Repeat("# name: c\n# type: cell\n# rows: 1\n# columns: 1\n", 2000), "", "error: levels deep"},
		{little.file(counts, matDraws), "counts", "error: counts holds integers: if those are the draws, convert it"},
		{little.file(counts, radius), "", "error: double(counts)"},
		{little.file(little.array("S", 5, []int32{9, 9})), "S", "error: full(S)"},
		{little.file(little.array("sys", 3, []int32{1, 1})), "sys.A", "error: sys is an object"},
		{little.file(trials), "trials(4).Delta", "error: has no element 4"},
		{little.file(matDraws), "Delta(1)", "error: takes no index"},
		{little.file(trials, matLone), "", "error: trials.Delta (2×3 in each of 2), A (2×2)"},
		{little.file(little.structArray("r", matField, matOther)), "", "error: matrices of one size"},
		{little.file(little.array("c", 1, []int32{1, 1}, little.structOf(""))), "c", "error: cat(3, c{:})"},
		{structArray + octaveOther, "", "error: runs.Delta (2×2 in each of 2), Delta (2×2)"},
		{"# name: S\n# type: sparse matrix\n# nnz: 1\n# rows: 2\n# columns: 2\n1 1 1\n", "", "error: full(S)"},
		{"# name: k\n# type: int8 matrix\n# ndims: 2\n 1 2\n 1\n 2\n", "k", "error: k holds integers"},
		{string(little.bytes([]int32{0, 1, 1, 0, 2})) + "x\x00" + string(little.bytes(0.5)), "", "error: v4 MAT"},
		{string(big.bytes([]int32{1000, 1, 1, 0, 2})) + "x\x00" + string(big.bytes(0.5)), "x", "error: save -v7"},
	}
}

func TestWorkspaces(t *testing.T) {
	for i, w := range workspaces() {
		a, err := Read(t.Context(), strings.NewReader(w.file), int64(len(w.file)), w.name)
		if cause, fails := strings.CutPrefix(w.want, "error: "); fails {
			if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), cause) {
				t.Errorf("%d, %q: got %v, want %q", i, w.name, err, cause)
			}
			continue
		}
		if _, data := matrices(a, err); !slices.Equal(data, values) {
			t.Errorf("%d, %q: got %v, %v", i, w.name, data, err)
			continue
		}
		remarks := strings.Join(a.Notes, "; ")
		if !strings.Contains(remarks, w.want) || w.want == "" && remarks != "" {
			t.Errorf("%d, %q: the remarks are %q, want %q", i, w.name, remarks, w.want)
		}
	}
}

func TestALoneMatrixIsNotTakenBesideWhatMayHideTheDraws(t *testing.T) {
	npyOf := func(descr string, shape []int, data any) string {
		return npyFile(descr, false, shape, binary.LittleEndian, data)
	}
	lone := npyOf("<f8", []int{3, 4}, values)
	for file, refused := range map[string]bool{
		little.file(matLone, little.array("sys", 3, []int32{1, 1})):                              true,
		little.file(matLone, little.array("c", 1, []int32{1, 2}, matOther, little.structOf(""))): true,
		little.file(matLone, little.array("S", 5, []int32{9, 9})):                                true,
		little.file(matLone, little.array("k", 12, []int32{1, 1}), little.structOf("s")):         false,
		little.file(matDraws, little.array("sys", 3, []int32{1, 1})):                             false,
		octaveOther + "# name: k\n# type: int8 matrix\n# ndims: 2\n 2 2\n 1\n 2\n 3\n 4\n":       true,
		archive("A.npy", lone, "runs.npy", npyOf("|O", []int{2}, make([]byte, 200))):             true,
		archive("A.npy", lone, "seed.npy", npyOf("<i8", nil, int64(1))):                          false,
	} {
		a, err := Read(t.Context(), strings.NewReader(file), int64(len(file)), "")
		if (err != nil) != refused || refused && !strings.Contains(err.Error(), "which --variable selects") {
			t.Errorf("%.200q: got %+v, %v", file, a, err)
		}
	}
}

func FuzzWorkspace(f *testing.F) {
	for _, w := range workspaces() {
		f.Add([]byte(w.file[:min(len(w.file), 4000)]), w.name)
	}
	f.Fuzz(func(t *testing.T, data []byte, name string) {
		a, err := Read(t.Context(), bytes.NewReader(data), int64(len(data)), name)
		if err != nil && !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("not marked as bad input: %v", err)
		}
		if _, read := matrices(a, err); err == nil && len(a.Shape) > 1 && a.Uneven == nil && len(read) != len(a.Data) {
			t.Errorf("accepted as %+v", a)
		}
	})
}
