package drawfile

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"testing"
)

func TestTextIsTheSameInAnyPieces(t *testing.T) {
	data := make([]float64, 2*7*9000)
	for k := range data {
		data[k] = math.Sin(float64(k))
	}
	for _, format := range []string{CSV, JSONL} {
		var pieces bytes.Buffer
		l := Layout{Shape: []int{9000, 7}, Count: 2, Workers: 1}
		w, _ := NewWriter[float64](&pieces, format, l) // text is never refused
		for piece := range slices.Chunk(data, 5) {
			if err := w.WriteDraws(piece); err != nil {
				t.Fatal(err)
			}
		}
		l.Workers = 0
		if pieces.String() != write(t, format, l, data) {
			t.Errorf("%s differs", format)
		}
	}
}

func TestAShortenedFileIsThatOfFewerDraws(t *testing.T) {
	for _, format := range []string{CSV, JSONL, NPY, MAT, Table} {
		for _, l := range []Layout{{Shape: []int{1}}, {Shape: []int{3, 1}}, {Shape: []int{1, 3}, Complex: true}} {
			draws := make([]float32, l.Reals())
			for k := range draws {
				draws[k] = float32(math.Sin(float64(k + 1)))
			}
			file := func(planned, written int) string {
				var b bytes.Buffer
				l.Count, l.Stacked = planned, true
				w, err := NewWriter[float32](&b, format, l)
				if err != nil || w.WriteDraws(draws) != nil {
					t.Fatal(err)
				}
				defer w.Close()
				size := b.Len()
				if written > 1 {
					err = w.WriteDraws(draws)
					b.Truncate(size)
					copy(b.Bytes(), w.Shorten(1))
				}
				if err := errors.Join(err, w.Finish()); err != nil {
					t.Fatal(err)
				}
				return b.String()
			}
			if got, want := file(1e7, 2), file(1, 1); got != want {
				t.Errorf("%s, %v: got %q, want %q", format, l, got, want)
			}
		}
	}
}

func TestComplexDecimals(t *testing.T) {
	for format, want := range map[string]string{
		CSV: "0.10-0.20j,-0.30+0.40j\n", JSONL: `[[["0.10","-0.20"],["-0.30","0.40"]]]` + "\n", Table: " 0.10-0.20j -0.30+0.40j\n",
	} {
		var b bytes.Buffer
		w, err := NewDecimalWriter(&b, format, Layout{Shape: []int{1, 2}, Count: 1, Complex: true})
		if err != nil || w.WriteDraws([]string{"0.10", "-0.20", "-0.30", "0.40"}) != nil || b.String() != want {
			t.Errorf("%s: got %q, %v", format, b.String(), err)
		}
	}
}
