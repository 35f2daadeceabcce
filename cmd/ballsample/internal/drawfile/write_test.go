package drawfile

import (
	"bytes"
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
		w := floatWriter[float64]{NewTextWriter(&pieces, format, l)}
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
