package drawfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/format/npy"
)

const plain = "0.25,-0.125,0.0625\n0.5,0.375,-0.75\n\n-0.25,0.125,0.875\n0.0625,0.5,0.25\n"

var values = []float64{0.25, -0.125, 0.0625, 0.5, 0.375, -0.75, -0.25, 0.125, 0.875, 0.0625, 0.5, 0.25}

func encodeUTF16(text string, order binary.ByteOrder) string {
	data, _ := binary.Append(nil, order, utf16.Encode([]rune(text)))
	return string(data)
}

func npyFile(descr string, fortran bool, shape []int, order binary.ByteOrder, data any) string {
	header := npy.AppendHeader(nil, descr, shape)
	if fortran {
		header = bytes.Replace(header, []byte("False"), []byte("True "), 1)
	}
	file, _ := binary.Append(header, order, data)
	return string(file)
}

func variants() map[string]string {
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plain) }
	var single, fortran [12]float32
	for i, x := range values {
		single[i], fortran[i/6+2*(i/3%2)+4*(i%3)] = float32(x), float32(x)
	}
	labelled := func(header string, labels ...any) string {
		return header + fmt.Sprintf(
			"%v,0.25,-0.125,0.0625\n%v,0.5,0.375,-0.75\n\n%v,-0.25,0.125,0.875\n%v,0.0625,0.5,0.25\n", labels...)
	}
	all := map[string]string{
		"named index":          labelled("row,0,1,2\n", 0, 1, 2, 3),
		"index with no header": labelled("", 0, 1, 0, 1),
		"words":                labelled("name,x,y,z\n", "a", "b", "c", "d"),
		"two indexes":          labelled(",,0,1,2\n", "0,0", "0,1", "1,0", "1,1"),
		"two named indexes":    labelled("k,i,0,1,2\n", "0,0", "0,1", "1,0", "1,1"),
		"R": strings.ReplaceAll(labelled(`"V1","V2","V3"`+"\n", `"1"`, `"2"`, `"3"`, `"4"`), ",",
			" "),
		"repeated header":    "a,b,c\n" + replace("\n\n", "\na,b,c\n"),
		"Julia's Float32":    replace("0.25", "0.25f0", "0.0625", "6.25f-2"),
		"a stray blank line": replace("0.0625\n", "0.0625\n \n"),
		"comments beside": "a,b,c,note\n" + replace("0.0625\n", "0.0625,\n", "-0.75", "-0.75,\"radius 0.9;\nagain\"",
			"0.875", "0.875,NA", ",0.25\n", ",0.25,5\" disk\n"),
		"words between":    replace("0.25,-0.125", "0.25,a b,-0.125", ",0.375", ",c,0.375", ",0.125", ",d,0.125", ",0.5,", ",e,0.5,"),
		"many words":       replace(",", " ", "0.0625\n", "0.0625 my very first run of all\n", "0.875", "0.875 next"),
		"Markdown":         "|a|b|c|\n|---|---|---|\n" + strings.TrimSuffix("|"+replace(",", "|", "\n\n", "|\n\n|", "\n", "|\n|"), "|"),
		"D exponents":      replace("0.25", "2.5D-01", "0.5", "0.5d0"),
		"JSON list":        "[[[0.25,-0.125,0.0625],\n[0.5,0.375,-0.75]],\n[[-0.25,0.125,0.875],[0.0625,0.5,0.25]]\n]",
		"<d":               npyFile("<d", false, []int{2, 2, 3}, binary.LittleEndian, values),
		"float32":          npyFile("float32", false, []int{2, 2, 3}, binary.LittleEndian, single),
		"plain":            plain,
		"no final newline": strings.TrimSpace(plain),
		"byte-order mark":  "\ufeff" + plain,
		"UTF-16LE":         encodeUTF16("\ufeff"+replace("\n", "\r\n"), binary.LittleEndian),
		"UTF-16BE":         encodeUTF16("\ufeff"+plain, binary.BigEndian),
		"CRLF":             replace("\n", "\r\n"), "CR": replace("\n", "\r"), "CRCRLF": replace("\n", "\r\r\n"),
		"tabs": replace(",", "\t"), "spaces": replace(",", "   ", "\n", "\n "), "comma and space": replace(",", ", "),
		"semicolons":                replace(",", ";"),
		"decimal commas":            replace(",", ";", ".", ","),
		"decimal commas and tabs":   replace(",", "\t", ".", ","),
		"decimal commas and spaces": replace(",", " ", ".", ","),
		"quoted decimal commas": `"` + strings.TrimSuffix(replace(",", `","`, ".", ",", "\n\n", "\"\n\n\"", "\n",
			"\"\n\""), `"`),
		"typographic minus": replace("-", "−"), "trailing commas": replace("\n", ",\n"),
		"header":       "a,b,c\n" + plain,
		"title":        "Draws of 2024, \xe9t\xe9\n\nx1,x2,x3\n" + plain,
		"Excel's hint": "sep=,\n" + plain,
		"comments":     "# name: Delta\n% rows: 2\n" + plain, "numbered header": "0,1,2\n" + plain,
		"row labels": ",0,1,2\n0,0.25,-0.125,0.0625\n1,0.5,0.375,-0.75\n\n0,-0.25,0.125,0.875\n1,0.0625,0.5,0.25\n",
		"empty rows": "\n" + replace("\n\n", "\n,,\n\n") + ",,\n \n\x1a",
		"jsonl": "# two draws\n[[0.25,-0.125,0.0625],[0.5,0.375,-0.75]]\r\n\r\n [ [-0.25, 1.25e-1, " +
			"\"0.875\"], [0.0625,0.5,0.25] ]",
		"npy":        npyFile("<f8", false, []int{2, 2, 3}, binary.LittleEndian, values),
		"big-endian": npyFile(">f4", false, []int{2, 2, 3}, binary.BigEndian, single),
		"Fortran":    npyFile("<f4", true, []int{2, 2, 3}, binary.LittleEndian, fortran),
	}
	maps.Copy(all, containers())
	return all
}

// matrices reads an array by its own shape.
func matrices(a *array.Array, err error) (array.Reading, []float64) {
	if err != nil || len(a.Shape) < 2 || a.Uneven != nil {
		return array.Reading{}, nil
	}
	r, _ := a.Conventional()
	data, _ := r.Matrices(r.Count)
	return r, data
}

func TestVariantsGiveTheSameMatrices(t *testing.T) {
	for name, text := range variants() {
		for _, size := range []int64{int64(len(text)), UnknownSize} {
			m, err := Read(t.Context(), iotest.OneByteReader(strings.NewReader(text)), size, "")
			if r, data := matrices(m, err); r.Rows != 2 || r.Cols != 3 || !slices.Equal(data, values) {
				t.Errorf("%s: got %+v, %v", name, m, err)
			}
		}
	}
}

func TestDigitsAndWholeNumbers(t *testing.T) {
	for text, want := range map[string]struct {
		Rows, Cols, Digits, HeaderLines int
		Rounding                        float64
	}{
		"0.5000,0.0012\n":                  {Rows: 1, Cols: 2, Digits: 4, Rounding: 5e-5},
		"-1.25000000e-01 3.0E-3\n":         {Rows: 1, Cols: 2, Digits: 9, Rounding: 5e-10},
		"0,1\n1,0\n":                       {Rows: 2, Cols: 2, Digits: 1, Rounding: 0.5},
		"x\n0.5\n0.25\n":                   {Rows: 2, Cols: 1, Digits: 2, Rounding: 0.005, HeaderLines: 1},
		"0,5;\n0,25;\n":                    {Rows: 2, Cols: 1, Digits: 2, Rounding: 0.005},
		" 0.2500000E+00\n 0.2200000-120\n": {Rows: 2, Cols: 1, Digits: 7, Rounding: 5e-128},
		"1\n":                              {Rows: 1, Cols: 1, Digits: 1, Rounding: 0.5},
		"[0.5,0.25]\n[0.5,0.75]\n":         {Rows: 1, Cols: 2, Digits: 2, Rounding: 0.005},
	} {
		m, err := Read(t.Context(), strings.NewReader(text), UnknownSize, "")
		r, _ := matrices(m, err)
		if r.Rows != want.Rows || r.Cols != want.Cols || m.Digits != want.Digits || len(m.Notes) != want.HeaderLines ||
			math.Abs(m.Rounding/want.Rounding-1) > 1e-12 {
			t.Errorf("%q: got %+v, %v", text, m, err)
		}
	}
}

func badFiles() map[string]string {
	all := map[string]string{
		"":                               "the file is empty",
		"a,b\n":                          `no numbers up to line 1, which is "a,b"`,
		"0.1,0.2\n0.3\n":                 "line 2: a row has 1 entry",
		"0.1\n0.2\n\n0.3\n\n":            "line 4: this matrix has 1 row, and another has 2",
		"0.1,0.2\n0.3,NaN\n":             `line 2: column 2: "NaN" is not a finite`,
		"inf,1e999\n0.1,0.2":             "line 1: column 1",
		"0.1,oops\n0.3,0.4\n":            `line 1: column 2: "oops" is not a number`,
		"0.1x\n0.3\n":                    "line 1: column 1",
		"#DIV/0!,0.2,0.3\n0.1,0.2,0.3\n": `line 1: column 1: "#DIV/0!" is not a number`,
		"#N/A\n0.1\n":                    "line 1: column 1",
		"(0.1),0.2\n":                    "is not a number",
		"0.1,,0.2\n":                     "is empty",
		"0,125\n-0,5\n":                  "ambiguous",
		"[[0.1,null]]":                   `column 2: "null"`,
		"a,b,c\n0.1,0.2,\n0.3,0.4,\n":    `line 2: column 3: "" is empty`,
		"oops,0.2\n0.3,0.4\n":            `line 1: column 1: "oops" is not a number`,
		"0.1,oops,0.2\n":                 `"oops" is not a number`,
		"a,b\n0.1,NA\n0.2,NA\n":          `line 2: column 2: "NA"`,
		"0.1,0.2 m\n0.3,0.4 m\n":         `"0.2 m" is not a number`,
		"0.5 - 0.1i  0.2 + 0.3i\n0.1 + 0.1i  0.2 + 0.3i\n": "column 2",
		"name,x\nfirst one,NaN\nsecond,0.2\n":              "line 2: column 2",
		"name,x\nfirst one,\nsecond,0.2\n":                 "line 2: column 2",
		",x\n0,about 0.1\n1,0.2\n":                         "line 2: column 2",
		"name,x\na,0.1\nb,0.2\nTotal,0.3\n":                "line 4 is a row of totals",
		"0.1,\"open\n0.2,b\n0.3,c\n":                       "line 1: a quote is not closed",
		encodeUTF16(plain, binary.LittleEndian):            "not UTF-8 text",
		"[[0.1],\n[0.2,0.3]]":                              "line 2, element 2: an array has 2 entries",
		"[[0.1],\n[0.2]":                                   "truncated",
		"[[]]":                                             "line 1",
		strings.Repeat("[", 100_000):                       "line 1",
		"\x01\x02\x03\x00":                                 "binary",
		"version https://git-lfs.github.com":               "Git LFS",
		npy.Magic + "\x02\x00\xff\xff\xff\x7f":             "over the limit",
		npyFile("<f8", false, []int{1e9, 1e4, 1e3}, binary.LittleEndian, values):            "truncated",
		npyFile("<f8", false, []int{1e9, 1e9, 1e9}, binary.LittleEndian, values):            "too large",
		npyFile("<f8", false, []int{2, 2}, binary.LittleEndian, values):                     "more data",
		npyFile("<i8", false, []int{3, 4}, binary.LittleEndian, values):                     "<i8",
		npyFile("<f8", false, []int{1, 2}, binary.LittleEndian, []float64{0, math.Inf(-1)}): "row 1, column 2",
	}
	maps.Copy(all, badContainers())
	return all
}

func TestBadFilesNameTheCause(t *testing.T) {
	for text, want := range badFiles() {
		for _, size := range []int64{int64(len(text)), UnknownSize} {
			a, err := Read(t.Context(), strings.NewReader(text), size, "")
			if err == nil {
				err = a.Uneven
			}
			if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), want) {
				t.Errorf("%.40q: got %v, want %q", text, err, want)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range variants() {
		f.Add([]byte(text), true)
	}
	for text := range badFiles() {
		f.Add([]byte(text[:min(len(text), 600)]), false)
	}
	f.Fuzz(func(t *testing.T, data []byte, sized bool) {
		size := int64(UnknownSize)
		if sized {
			size = int64(len(data))
		}
		m, err := Read(t.Context(), bytes.NewReader(data), size, "")
		if err != nil {
			if !errors.Is(err, fs.ErrInvalid) {
				t.Errorf("not marked as bad input: %v", err)
			}
			return
		}
		if m.Uneven != nil {
			return
		}
		notFinite := func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }
		_, read := matrices(m, nil)
		if len(m.Data) == 0 || len(m.Shape) > 1 && len(read) != len(m.Data) || slices.ContainsFunc(m.Data, notFinite) ||
			notFinite(m.Rounding) {
			t.Errorf("accepted as %+v", m)
		}
	})
}

func write(t *testing.T, format string, l Layout, data []float64) string {
	var b bytes.Buffer
	w, err := NewWriter[float64](&b, format, l)
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	for draw := range slices.Chunk(data, len(data)/l.Count) {
		err = errors.Join(err, w.WriteDraws(draw))
	}
	if err := errors.Join(err, w.Finish()); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestWriters(t *testing.T) {
	stack, vectors := Layout{Shape: []int{2, 3}, Count: 2, Stacked: true}, Layout{Shape: []int{2}, Count: 2}
	pair := Layout{Shape: []int{1, 2}, Count: 1, Complex: true}
	for _, c := range [][2]string{
		{write(t, CSV, stack, values), plain},
		{
			write(t, JSONL, stack, values),
			"[[0.25,-0.125,0.0625],[0.5,0.375,-0.75]]\n[[-0.25,0.125,0.875],[0.0625,0.5,0.25]]\n",
		},
		{write(t, NPY, stack, values), variants()["npy"]},
		{write(t, CSV, vectors, values[:4]), "0.25,-0.125\n0.0625,0.5\n"},
		{write(t, JSONL, vectors, values[:4]), "[0.25,-0.125]\n[0.0625,0.5]\n"},
		{write(t, CSV, pair, values[:4]), "0.25-0.125j,0.0625+0.5j\n"},
		{write(t, JSONL, pair, values[:4]), "[[[0.25,-0.125],[0.0625,0.5]]]\n"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

// CI also loads MAT-files with Octave and SciPy.
func TestMATLayout(t *testing.T) {
	file := write(t, MAT, Layout{Shape: []int{2, 3}, Count: 1, Complex: true}, values)
	want, _ := binary.Append(nil, binary.NativeEndian, struct {
		RealTag      [2]uint32
		Real         [6]float64
		ImaginaryTag [2]uint32
		Imaginary    [6]float64
	}{
		[2]uint32{9, 48}, [6]float64{0.25, -0.25, 0.0625, 0.875, 0.375, 0.5}, [2]uint32{9, 48},
		[6]float64{-0.125, 0.125, 0.5, 0.0625, -0.75, 0.25},
	})
	if !strings.HasSuffix(file, "Delta\x00\x00\x00"+string(want)) ||
		int(binary.NativeEndian.Uint32([]byte(file[132:]))) != len(file)-136 {
		t.Errorf("got %q", file)
	}
}

func TestEmptyRowsMayPartWholeMatrices(t *testing.T) {
	const flat, row = "0.1,0.2,0.3,0.4\n", "0.1,0.2\n"
	for text, want := range map[string]int{
		flat + "\n" + flat + flat:                      3,
		flat + flat + ",,,\n" + flat + flat:            4,
		row + row + "\n" + strings.Repeat(row, 4):      3,
		row + "\n" + strings.Repeat(row, 5):            3,
		strings.Repeat(strings.Repeat(row, 4)+"\n", 2): 0,
		"0.1\n0.2\n0.3\n\n0.1\n0.2\n0.3\n0.4\n0.5\n":   2,
	} {
		a, err := Read(t.Context(), strings.NewReader(text), UnknownSize, "")
		if err != nil {
			t.Fatal(err)
		}
		count := 0
		for _, r := range a.Readings(2, 2, "") {
			count += r.Count
		}
		if count != want {
			t.Errorf("%q holds %d matrices of 2×2, not %d", text, want, count)
		}
	}
}
