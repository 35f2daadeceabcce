package drawfile

import (
	"archive/zip"
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/internal/sys/limits"
)

// A matBuilder writes MAT-files from the format's description, sharing nothing with our writer.
type matBuilder struct{ binary.ByteOrder }

func (b matBuilder) bytes(data any) []byte {
	encoded, _ := binary.Append(nil, b.ByteOrder, data)
	return encoded
}

func (b matBuilder) element(kind uint32, data any) []byte {
	content := b.bytes(data)
	if len(content) <= 4 && len(content) > 0 {
		return append(append(b.bytes(uint32(len(content))<<16|kind), content...), make([]byte, 4-len(content))...)
	}
	return slices.Concat(b.bytes([]uint32{kind, uint32(len(content))}), content, make([]byte, -len(content)&7))
}

func (b matBuilder) array(name string, flags uint32, dims []int32, parts ...[]byte) []byte {
	return b.element(14, slices.Concat(b.element(6, []uint32{flags, 0}), b.element(5, dims), b.element(1, []byte(name)),
		slices.Concat(parts...)))
}

func (b matBuilder) compressed(element []byte) []byte {
	var packed bytes.Buffer
	w := zlib.NewWriter(&packed)
	_, _ = w.Write(element)
	_ = w.Close()
	return append(b.bytes([]uint32{15, uint32(packed.Len())}), packed.Bytes()...)
}

func (b matBuilder) file(variables ...[]byte) string {
	return fmt.Sprintf("%-124s%s%s", "MATLAB 5.0 MAT-file", b.bytes([]uint16{0x100, 'M'<<8 | 'I'}),
		slices.Concat(variables...))
}

func archive(namesAndContents ...string) string {
	var file bytes.Buffer
	w := zip.NewWriter(&file)
	for member := range slices.Chunk(namesAndContents, 2) {
		dst, _ := w.Create(member[0])
		_, _ = dst.Write([]byte(member[1]))
	}
	_ = w.Close()
	return file.String()
}

// columnMajor is values as a 2×3×2 array.
var columnMajor = []float32{0.25, 0.5, -0.125, 0.375, 0.0625, -0.75, -0.25, 0.0625, 0.125, 0.5, 0.875, 0.25}

var (
	little, big = matBuilder{binary.LittleEndian}, matBuilder{binary.BigEndian}
	matDraws    = little.array("Delta", 7, []int32{2, 3, 2}, little.element(7, columnMajor))
	npyDraws    = npyFile("<f8", false, []int{2, 2, 3}, binary.LittleEndian, values)
	octaveDraws = "# name: Delta\n# type: matrix\n# ndims: 3\n 2 3 2\n " + strings.ReplaceAll(
		strings.Trim(fmt.Sprint(columnMajor), "[]"), " ", "\n ") + "\n\n\n"
)

// shortText is ['ab'; 'cd'] as Octave writes it.
var shortText = overstated(little.array("", 4, []int32{2, 2}, little.element(16, []byte("acbd"))), 4)

func overstated(element []byte, by uint32) []byte {
	return slices.Concat(element[:4], little.bytes(binary.LittleEndian.Uint32(element[4:])+by), element[8:])
}

func unended(element []byte) []byte {
	var packed bytes.Buffer
	w := zlib.NewWriter(&packed)
	_, _ = w.Write(element)
	_ = w.Flush()
	return append(little.bytes([]uint32{15, uint32(packed.Len())}), packed.Bytes()...)
}

func containers() map[string]string {
	cell := func(data []float32) []byte { return big.array("", 6, []int32{2, 3}, big.element(7, data)) }
	octaveCell := func(rows string) string {
		return "# name: <cell-element>\n# type: matrix\n# rows: 2\n# columns: 3\n" + strings.ReplaceAll(rows, ",",
			" ") + "\n\n"
	}
	first, second, _ := strings.Cut(plain, "\n\n")
	return map[string]string{
		"MAT":                             little.file(matDraws),
		"MAT, a stream that is not ended": little.file(unended(matDraws)),
		"MAT, Octave's short text": little.file(overstated(little.structOf("s", "x", shortText, "Delta", matField,
			"c", overstated(little.array("", 1, []int32{1, 1}, shortText), 4)), 8), overstated(shortText, 0)),
		"MAT, compressed, with others": little.file(
			little.compressed(little.array("rho", 6, []int32{1, 1}, little.element(2, uint8(1)))),
			little.compressed(matDraws),
			little.array("note", 4, []int32{2, 2}, little.element(16, []byte("abcd"))),
			little.array("", 9, []int32{1, 1}, little.element(2, uint8(0)))),
		"MAT, big-endian cells": big.file(big.array("c", 1, []int32{1, 2}, cell(columnMajor[:6]),
			cell(columnMajor[6:]))),
		"npz": archive("seed.npy", npyFile("<i8", false, nil, binary.LittleEndian, int64(1)),
			"arr_0.npy", npyDraws),
		"Octave": "# Created by Octave\n# name: s\n# type: string\n# elements: 1\n# length: 2\nhi\n\n" +
			octaveDraws + "# name: rho\n# type: scalar\nNaN\n",
		"Octave cells": "# name: c\n# type: cell\n# rows: 1\n# columns: 2\n" + octaveCell(first) + octaveCell(
			second),
	}
}

func badContainers() map[string]string {
	packed := little.compressed(matDraws)
	packed[len(packed)-1]++
	return map[string]string{
		little.file(matDraws, little.array("A", 6, []int32{2, 2},
			little.element(2, []byte{1, 0, 0, 1}))): "Delta (2×3×2), A (2×2); choose one with --variable",
		little.file(matDraws)[:200]:                      "truncated",
		little.file(unended(matDraws[:len(matDraws)-8])): "truncated",
		little.file(packed):                              "variable number 1: the data is damaged",
		little.file(little.array("x", 6, []int32{1e9, 1e9, 1e9},
			little.element(7, columnMajor))): "variable x: its dimensions call for",
		little.file(little.array("c", 1, []int32{1e9, 1e9},
			little.array("", 6, []int32{3, 4}, little.element(7, columnMajor)))): "cell 2: the data is truncated",
		little.file(little.structOf("s")): "s (1×1 struct)",
		fmt.Sprintf("%-124s\x00\x02IM",
			"MATLAB 7.3 MAT-file"): "save -v7",
		archive("a.npy", npyDraws, "b.npy",
			npyDraws): "--variable",
		archive("a.npy", npyFile("<f8", false, []int{1e5, 1e5}, binary.LittleEndian,
			values)): "variable a: the file is truncated",
		archive("xl/workbook.xml", ""):                             ".xlsx",
		archive("a.npy", npyDraws)[:100]:                           "truncated",
		strings.Replace(octaveDraws, "2 3 2", "2 3 2000000000", 1): "and it has 12 numbers",
		strings.Replace(octaveDraws, "0.375", "NaN", 1):            "variable Delta: line 8",
		"[[ 0.25 -0.5 ]\n [ 0.1   0.2 ]]\n":                        "printed NumPy array",
		"[[[0.25]\n  [0.5 ]]]\n":                                   "printed NumPy array",
		"array([[0.25, 0.5],\n [0.1, 0.2]])\n":                     "printed NumPy array",
		"tensor([[0.25, 0.5],\n [0.1, 0.2]])\n":                    "PyTorch",
		"ans(:,:,1) =\n\n 0.1 0.2\n\nans(:,:,2) =\n\n 0.1 0.2\n":   "Octave's display",
		"     [,1] [,2]\n[1,]  0.1  0.2\n[2,] 0.3 0.4\n":           "R's display",
		`{"draws": [[0.1]]}`:                                       "JSON object",
	}
}

func TestVariablesAreChosenByName(t *testing.T) {
	other := npyFile("<f8", false, []int{3, 4}, binary.LittleEndian, values)
	for _, file := range []string{
		little.file(little.array("A", 7, []int32{3, 4}, little.element(7, columnMajor)), matDraws),
		archive("A.npy", other, "Delta.npy", npyDraws),
		"# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n1 2\n3 4\n" + octaveDraws,
	} {
		a, err := Read(t.Context(), strings.NewReader(file), int64(len(file)), "Delta")
		if _, data := matrices(a, err); !slices.Equal(data, values) {
			t.Errorf("%.20q: got %v, %v", file, data, err)
		}
		_, err = Read(t.Context(), strings.NewReader(file), UnknownSize, "delta")
		if err == nil || !strings.Contains(err.Error(), "Delta (") {
			t.Errorf("%.20q: got %v", file, err)
		}
	}
}

func TestReadsWhateverIsWritten(t *testing.T) {
	for _, format := range []string{CSV, JSONL, NPY, MAT} {
		for _, l := range []Layout{
			{Shape: []int{2, 3}, Count: 2, Stacked: true}, {Shape: []int{1, 1}, Count: 12, Stacked: true},
			{Shape: []int{6, 2}, Count: 1},
			{Shape: []int{1, 3}, Count: 2, Stacked: true, Complex: true}, {Shape: []int{3, 2}, Count: 1, Complex: true},
			{Shape: []int{1, 1}, Count: 6, Stacked: true, Complex: true},
		} {
			a, err := Read(t.Context(), strings.NewReader(write(t, format, l, values)), UnknownSize, "")
			r, data := matrices(a, err)
			if !slices.Equal(data, values) || r.Count != l.Count || r.Rows != l.Shape[0] || a.Complex != l.Complex {
				t.Errorf("%s, %+v: got %+v, %v", format, l, a, err)
			}
		}
	}
}

func TestComplexSpellings(t *testing.T) {
	for _, text := range []string{
		"0.5-1e-3j,0.25", " (5e-01+-1e-03j)  (2.5e-01+0e+00j)", "0.5 - 0.001i, 0.25 + 0i", "(0.5,-1D-3) (0.25,0)",
		"0.5 - 0.001im\t0.25 + 0.0im", "0,5-0,001i;0,25", "0.5f0 - 1.0f-3im,0.25f0 + 0.0f0im",
		"(  0.5    , -0.001 ) ( 0.25 , 0 )", "(0.5,-0.001),(0.25,0)",
		"# name: z\n# type: complex matrix\n# rows: 1\n# columns: 2\n (0.5,-0.001) (0.25,0)\n",
	} {
		a, err := Read(t.Context(), strings.NewReader(text), UnknownSize, "")
		if _, data := matrices(a, err); !slices.Equal(data, []float64{0.5, -0.001, 0.25, 0}) || !a.Complex {
			t.Errorf("%q: got %+v, %v", text, a, err)
		}
	}
}

func TestNothingIsDroppedInSilence(t *testing.T) {
	for text, want := range map[string]string{
		"0.1,0.2,a\n0.3,0.4,b\n": "1 column of words",
		"0,0.1,0.2\n1,0.3,0.4\n": "row labels",
		"a,0.1,0.2\nb,0.3,0.4\n": "1 column of words",
	} {
		a, err := Read(t.Context(), strings.NewReader(text), UnknownSize, "")
		if err != nil || !slices.Equal(a.Shape, []int{2, 2}) ||
			!strings.Contains(fmt.Sprint(a.Notes), want) {
			t.Errorf("%q: got %+v, %v", text, a, err)
		}
	}
	// A wrong sampler's constant or signed column is data, and so are large float32s.
	for _, text := range []string{
		"0,0.1\n0,0.2\n0,0.3\n", "1,0.1\n-1,0.2\n1,0.3\n", "3.1e7,0.5\n2.2e7,0.5\n9e7,0.5\n",
	} {
		if a, err := Read(t.Context(), strings.NewReader(text), UnknownSize, ""); err != nil || len(a.Data) != 6 {
			t.Errorf("%q: got %+v, %v", text, a, err)
		}
	}
}

func TestOnlyMemoryLimitsInflation(t *testing.T) {
	zeros := little.array("x", 6, []int32{3000, 3000}, little.element(9, make([]byte, 72e6)))
	for _, file := range []string{
		little.file(little.compressed(zeros)),
		archive("a.npy", npyFile("<f8", false, []int{3000, 3000}, binary.LittleEndian, make([]byte, 72e6))),
	} {
		limits.Earmark(math.MaxInt64 / 2)
		_, refusal := Read(t.Context(), strings.NewReader(file), UnknownSize, "")
		limits.Earmark(0)
		a, err := Read(t.Context(), strings.NewReader(file), UnknownSize, "")
		if err != nil || len(a.Data) != 9e6 || refusal == nil || !strings.Contains(refusal.Error(), "memory") {
			t.Errorf("%.10q: got %v, and with no memory %v", file, err, refusal)
		}
	}
}
