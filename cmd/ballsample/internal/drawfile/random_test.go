package drawfile

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// A value is something in a workspace, which can be written in each format.
type value struct {
	kind       string // matrix, text, integers, cell or struct
	rows, cols int
	members    []value // the cells, or the field "f" of each element
}

func (v value) mat(name string) []byte {
	dims, count := []int32{int32(v.rows), int32(v.cols)}, v.rows*v.cols
	var members []byte
	for _, member := range v.members {
		members = append(members, member.mat("")...)
	}
	switch v.kind {
	case "text":
		return little.array(name, 4, dims, little.element(16, []byte(strings.Repeat("a", count))))
	case "integers":
		return little.array(name, 12, dims, little.element(5, make([]int32, count)))
	case "cell":
		return little.array(name, 1, dims, members)
	case "struct":
		return little.array(name, 2, dims, little.element(5, int32(8)), little.element(1, []byte("f\x00\x00\x00\x00\x00\x00\x00")), members)
	}
	if count == 0 && v.rows == 0 && name == "" {
		return matEmpty
	}
	return little.array(name, 6, dims, little.element(9, slices.Repeat([]float64{0.25}, count)))
}

func (v value) octave(name string) string {
	size, members := fmt.Sprintf("# rows: %d\n# columns: %d\n", v.rows, v.cols), ""
	for _, member := range v.members {
		members += member.octave("<cell-element>")
	}
	body := "matrix\n" + size + strings.Repeat(strings.Repeat(" 0.25", v.cols)+"\n", v.rows)
	switch v.kind {
	case "text":
		return octaveString(name, strings.Repeat("a", v.cols))
	case "integers":
		body = fmt.Sprintf("int32 matrix\n# ndims: 2\n %d %d\n%s", v.rows, v.cols, strings.Repeat("  0\n", v.rows*v.cols))
	case "cell":
		body = "cell\n" + size + members
	case "struct":
		body = fmt.Sprintf("struct\n# ndims: 2\n 1 %d\n# length: 1\n# name: f\n# type: cell\n%s%s", v.cols, size, members)
	}
	return fmt.Sprintf("# name: %s\n# type: %s\n\n", name, body)
}

var (
	goodValue = value{kind: "matrix", rows: 2, cols: 3}
	oddValues = []value{
		{kind: "matrix"}, {kind: "matrix", rows: 2}, {kind: "matrix", cols: 3}, {kind: "matrix", rows: 3, cols: 3},
		{kind: "matrix", rows: 1, cols: 1}, {kind: "text", rows: 1, cols: 5}, {kind: "integers", rows: 2, cols: 3},
	}
)

func holder(kind string, members []value) value {
	return value{kind: kind, rows: 1, cols: len(members), members: members}
}

func randomValue(random *rand.Rand, depth int) value {
	switch choice := random.IntN(10); {
	case choice < 2*depth:
		members := make([]value, random.IntN(4))
		for i := range members {
			members[i] = randomValue(random, depth-1)
		}
		return holder([]string{"cell", "struct"}[choice%2], members)
	case choice < 8:
		return goodValue
	}
	return oddValues[random.IntN(len(oddValues))]
}

// readBoth passes on what each format gave, with the remarks as text.
func readBoth(t *testing.T, v value, name string, use func(matrices int, said string)) {
	t.Helper()
	for _, file := range []string{little.file(v.mat("x")), little.file(little.compressed(v.mat("x"))), v.octave("x")} {
		a, err := Read(t.Context(), strings.NewReader(file), int64(len(file)), name)
		switch {
		case errors.Is(err, fs.ErrInvalid):
			use(0, err.Error())
		case err != nil:
			t.Fatalf("%+v: %v", v, err)
		default:
			r, _ := a.Conventional()
			use(r.Count, strings.Join(a.Notes, "; "))
		}
	}
}

func TestAnyWorkspaceIsReadOrRefusedAlikeInEachFormat(t *testing.T) {
	random, read := rand.New(rand.NewPCG(4, 4)), 0
	for range 3000 {
		v, name := randomValue(random, 4), []string{"", "", "x", "x.f", "f", "x(2).f", "x.f.f"}[random.IntN(7)]
		var counts []int
		var texts []string
		readBoth(t, v, name, func(matrices int, said string) { counts, texts = append(counts, matrices), append(texts, said) })
		if len(slices.Compact(slices.Clone(counts))) > 1 {
			t.Fatalf("%+v as %q: the formats give %v matrices, with %q", v, name, counts, texts)
		}
		read += min(1, counts[0])
	}
	if read < 100 {
		t.Errorf("only %d were read", read)
	}
}

func TestTheOddElementIsNamedAtAnyDepth(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 5))
	for range 1000 {
		good, spoilt, place := goodValue, oddValues[random.IntN(len(oddValues))], ""
		for level := range 1 + random.IntN(3) {
			kind, word := "struct", "element"
			if level == 0 && random.IntN(2) == 0 {
				kind, word = "cell", "cell"
			}
			members := slices.Repeat([]value{good}, 2+random.IntN(3))
			good = holder(kind, slices.Clone(members))
			at := 1 + random.IntN(len(members)-1) // the first sets the size
			members[at] = spoilt
			spoilt, place = holder(kind, members), strings.TrimSuffix(fmt.Sprintf("%s %d, %s", word, at+1, place), ", ")
		}
		readBoth(t, spoilt, "", func(_ int, said string) {
			if !strings.Contains(said, place) {
				t.Fatalf("%+v: %s is not named in %q", spoilt, place, said)
			}
		})
	}
}

func TestTheOddElementOfAJSONListIsNamed(t *testing.T) {
	for _, odd := range []string{"[]", "[[]]", "null", `"a"`, "0.5", "[[0.1,0.2]]", "[[0.1],[0.2]]", "[[[0.1]]]"} {
		file := fmt.Sprintf("[%[1]s,%[1]s,%[2]s,%[1]s]", "[[0.1,0.2],[0.3,0.4]]", odd)
		_, err := Read(t.Context(), strings.NewReader(file), int64(len(file)), "")
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), "element 3") {
			t.Errorf("%s: %v", odd, err)
		}
	}
}
