package drawfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile/text"
	"github.com/ballsample/ballsample/internal/num/exact"
)

func listOf(t *testing.T, content string, positive bool) string {
	list, err := ReadList(t.Context(), strings.NewReader(content), int64(len(content)),
		text.ListSpec{Positive: positive, Most: 100})
	if err != nil {
		return err.Error()
	}
	return fmt.Sprintf("%s in rows of %d", strings.Join(list.Items, " "), list.Width)
}

func TestAColumnAsProgramsSaveIt(t *testing.T) {
	for program, content := range map[string]string{
		"pandas":                 ",0\n0,0.25\n1,0.5\n",
		"pandas, named":          ",u\n0,0.25\n1,0.5\n",
		"pandas, with no index":  "u\n0.25\n0.5\n",
		"pandas, with no header": "0,0.25\n1,0.5\n",
		"R's write.csv":          "\"\",\"x\"\n\"1\",0.25\n\"2\",0.5\n",
		"R's write.csv2":         "\"\";\"x\"\n\"1\";0,25\n\"2\";0,5\n",
		"R's write.table":        "\"x\"\n\"1\" 0.25\n\"2\" 0.5\n",
		"Excel":                  "\ufeffu\r\n0.25\r\n0.5\r\n,\r\n",
		"Excel in German":        "\"0,25\"\r\n\"0,5\"\r\n",
		"Excel's Unicode text":   "\xff\xfe0\x00.\x002\x005\x00\r\x00\n\x000\x00.\x005\x00",
		"an old Mac":             "# points\r0.25\r0.5\r",
		"with comments":          "u,note\n0.25,first run; 2 of 3\n0.5,\n",
		"with dates":             "(draft)\nTag;u\n05.01.2024;0,25\n06.01.2024;0,5\n",
		"by hand":                "0.25 # the first\n\n0.5 # the second",
		"Octave":                 "# name: u\n# type: matrix\n# rows: 2\n# columns: 1\n 0.25\n 0.5\n",
	} {
		for _, positive := range []bool{false, true} {
			if got := listOf(t, content, positive); got != "0.25 0.5 in rows of 1" {
				t.Errorf("%s: got %s", program, got)
			}
		}
	}
}

func TestATableAsProgramsSaveIt(t *testing.T) {
	for program, content := range map[string]string{
		"pandas":                ",0,1\n0,0.1,0.2\n1,0.3,0.4\n2,0.5,0.6\n",
		"pandas, with no index": "0,1\n0.1,0.2\n0.3,0.4\n0.5,0.6\n",
		"R's write.csv":         "\"\",\"V1\",\"V2\"\n\"1\",0.1,0.2\n\"2\",0.3,0.4\n\"3\",0.5,0.6\n",
		"R's write.table":       "\"V1\" \"V2\"\n\"1\" 0.1 0.2\n\"2\" 0.3 0.4\n\"3\" 0.5 0.6\n",
		"Excel in German":       "u1;u2\r\n0,1;0,2\r\n0,3;0,4\r\n0,5;0,6\r\n",
		"LibreOffice, quoted":   "\"0,1\",\"0,2\"\n\"0,3\",\"0,4\"\n\"0,5\",\"0,6\"\n",
		"pasted from a sheet":   "0,1\t0,2\n0,3\t0,4\n0,5\t0,6\n",
		"JSON":                  "[[0.1, 0.2],\n [0.3, 0.4], [0.5, 0.6]]",
		"MATLAB":                "[0.1 0.2; 0.3 0.4;\n 0.5, 0.6]",
		"with comments":         "a,b,comment\n0.1,0.2,first run\n0.3,0.4,second run\n0.5,0.6,NA\n",
		"JSON lines":            "[0.1,0.2]\n[\"0.3\",\"0.4\"]\n[0.5,0.6]\n",
		"NumPy's print":         "[[0.1 0.2]\n [0.3 0.4]\n [0.5 0.6]]",
	} {
		if got := listOf(t, content, true); got != "0.1 0.2 0.3 0.4 0.5 0.6 in rows of 2" {
			t.Errorf("%s: got %s", program, got)
		}
	}
}

func TestListsStayExactAndKeepEveryNumber(t *testing.T) {
	long := "0." + strings.Repeat("123456789", 9)
	for content, want := range map[string]string{
		long + "\n1e-9999\n1e400\n2/3":          long + " 1e-9999 1e400 2/3 in rows of 1",
		"1e-9999,0.5\n0.99999999999999999999,1": "1e-9999 0.5 0.99999999999999999999 1 in rows of 2",
		"0\n0.25\n0.5\n":                        "0 0.25 0.5 in rows of 1",
		"1\n0.9\n":                              "1 0.9 in rows of 1",
		"0, 1\n":                                "0 1 in rows of 2",
		"1/2,1/3":                               "1/2 1/3 in rows of 2",
		"1.0e-01\n5.0e-01, 1e-30\n":             "1.0e-01 5.0e-01 1e-30 in rows of 0",
		"0.1, 0.2,\n0.3,\n":                     "0.1 0.2 0.3 in rows of 0",
		"0.1 0.2, 0.3; 0.4":                     "0.1 0.2 0.3 0.4 in rows of 0",
		"0.1,0.2;0.3,0.4":                       "0.1 0.2 0.3 0.4 in rows of 2",
		"0.1 0.2;\n0.3 0.4;\n":                  "0.1 0.2 0.3 0.4 in rows of 2",
		"[0.9, 0.5,]":                           "0.9 0.5 in rows of 2",
		"[\n 0.9, # one\n 0.5\n]":               "0.9 0.5 in rows of 2",
		"(0.9, 0.5)":                            "0.9 0.5 in rows of 2",
		"[0.9; 1/2]":                            "0.9 1/2 in rows of 1",
		" 0.2500000E+00\n 0.2200000-120\n1.5f0\n2.5D-1": "0.2500000E+00 0.2200000e-120 1.5e0 2.5e-1 in rows of 1",
		"0 0.25 0.5\n1": "0 0.25 0.5 1 in rows of 0",
	} {
		if got := listOf(t, content, false); got != want {
			t.Errorf("%q: got %s", content, got)
		}
	}
	for content, want := range map[string]string{"0\n0.25\n0.5\n": "0.25 0.5", "1\n0.9\n": "1 0.9", "u\n0\n0.5": "0 0.5"} {
		if got := listOf(t, content, true); got != want+" in rows of 1" {
			t.Errorf("%q, which cannot hold 0: got %s", content, got)
		}
	}
}

func TestDoubtfulListsAreRefused(t *testing.T) {
	const twoArrays = "# name: a\n# type: matrix\n# rows: 1\n# columns: 2\n 0.1 0.2\n\n" +
		"# name: b\n# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n 3 4\n"
	for content, want := range map[string]string{
		"0,25\n0,5\n":                       "line 1: the commas are ambiguous",
		"0,5\n0,7\n":                        "line 1: the commas are ambiguous",
		"u\n0,1\n":                          "line 2: the commas are ambiguous",
		"0,1":                               "the commas are ambiguous",
		"0,25,0,5":                          "the commas are ambiguous",
		"0.1,0.2\n2,5e-3\n":                 "line 2: the commas are ambiguous",
		"0.25\n#N/A\n0.75\n":                "line 2: column 1",
		"#N/A\n0.75\n":                      "line 1: column 1",
		"0.1,#DIV/0!\n":                     "line 1: column 2",
		"0.25\nNA\n0.75\n":                  "line 2: column 1",
		"0.25\nnan\n":                       "line 2: column 1",
		"u\n0.25\n\"\"\n0.75\n":             "line 3 is empty",
		",u\n0,0.25\n1,\n2,0.75\n":          "line 3",
		"a,b\n0.1,0.2\n0.3\n":               "line 3: a row has 1 entry",
		"90%\n0.5\n":                        "line 1: column 1",
		"u\n\"\"\n0.75\n":                   "line 2 is empty",
		"u\n０．２５\n0.5\n":                    "line 2: column 1",
		"O.9\n0.5\n":                        "line 1: column 1",
		`[{"u":0.5}]`:                       "orient=",
		"0.1,,0.2":                          "is empty",
		"0.5\n1+2j\n":                       "not a real number",
		"[[[0.1,0.2]],[[0.3,0.4]]]":         "brackets",
		"1.234,5;0,5\n":                     "is not a number",
		"u\n-\n0.5\n":                       "line 2: column 1",
		"0.1f0 + 0.2f0im,0.3f0 - 0.1f0im\n": "is not a real number",
		"[0.1, 0.2":                         "brackets",
		"[1] 0.1 0.2":                       "brackets",
		"[0.1, NaN]":                        `item 2: "NaN" is not a finite`,
		"0,0.5\n1,1.5\n":                    "could be labels or values",
		"0,0.25\n1,\n2,0.75\n":              "line 2: a row has 1 entry",
		"# nothing\n":                       "has no numbers",
		twoArrays:                           "several arrays: a (1×2), b (2×2); save",
	} {
		if got := listOf(t, content, false); !strings.Contains(got, want) {
			t.Errorf("%q: got %s", content, got)
		}
	}
}

func TestNamedColumnsAreToldFromAWrappedList(t *testing.T) {
	for content, named := range map[string]bool{
		"u,v\n0.1,0.6\n0.2,0.7\n":          true,
		"u,\n0.1,0\n0.6,1\n":               true,
		"0,1\n0.1,0.6\n":                   true,
		",u,v\n0,0.1,0.6\n1,0.2,0.7\n":     true,
		"# u v\n0.1 0.6\n0.2 0.7\n":        true,
		"0.1 0.6\n0.2 0.7\n":               false,
		"points\n0.1,0.6\n0.2,0.7\n":       false,
		"# my points\n0.1 0.6\n":           false,
		"i,u,note\n0,0.1,one\n1,0.2,two\n": false,
	} {
		list, err := ReadList(t.Context(), strings.NewReader(content), UnknownSize, text.ListSpec{Most: 100})
		if err != nil || list.Named != named {
			t.Errorf("%q: got %+v, %v", content, list, err)
		}
	}
}

func TestALongListIsRefusedBeforeItsEnd(t *testing.T) {
	endless := func(start string) io.Reader {
		return io.MultiReader(strings.NewReader(start), iotest.ErrReader(errors.New("it was read to its end")))
	}
	for name, file := range map[string]io.Reader{
		"lines": endless(strings.Repeat("0.5\n", 100_000)),
		".npy":  endless(npyFile("<f8", false, []int{101}, binary.LittleEndian, make([]float64, 100))),
		"JSON":  strings.NewReader("[0" + strings.Repeat(",0.5", 100) + "]"),
		"a row": strings.NewReader(strings.Repeat("0.5 ", 101)),
	} {
		_, err := ReadList(t.Context(), file, UnknownSize, text.ListSpec{Most: 100})
		if !strings.Contains(fmt.Sprint(err), "limit of 100 items") {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if got := listOf(t, ",u\n"+strings.Repeat("7,0.5\n", 100), false); !strings.HasSuffix(got, "0.5 in rows of 1") {
		t.Errorf("at the limit: got %s", got)
	}
}

func TestBinaryListsAreReadRowByRow(t *testing.T) {
	for _, format := range []string{NPY, MAT} {
		var file bytes.Buffer
		w, err := NewWriter[float64](&file, format, Layout{Shape: []int{2, 3}, Count: 1})
		if err == nil {
			err = errors.Join(w.WriteDraws([]float64{0.1, 0.2, 0.3, 0.4, 0.5, 1.0 / 3}), w.Finish())
		}
		if got := listOf(t, file.String(), true); err != nil || got != "0.1 0.2 0.3 0.4 0.5 0.3333333333333333 in rows of 3" {
			t.Errorf("%s: got %s: %v", format, got, err)
		}
	}
}

func FuzzList(f *testing.F) {
	for _, content := range []string{
		",u,note\n0,0.25,a\n1,2/3,\n", "\"x\"\n\"1\" 0,25\n", "[[0.1 0.2]; [1e-400, 2]]", "0,1\n0.5, 0.25; 1D-3\n", octaveDraws,
	} {
		f.Add(content, true)
	}
	f.Fuzz(func(t *testing.T, content string, positive bool) {
		list, err := ReadList(t.Context(), strings.NewReader(content), UnknownSize, text.ListSpec{Positive: positive, Most: 50})
		if err != nil {
			if !errors.Is(err, fs.ErrInvalid) {
				t.Errorf("not marked as bad input: %v", err)
			}
			return
		}
		notNumber := func(item string) bool { return !exact.IsNumber(item) }
		if len(list.Items) == 0 || len(list.Items)%max(1, list.Width) != 0 || slices.ContainsFunc(list.Items, notNumber) {
			t.Errorf("accepted as %+v", list)
		}
	})
}
