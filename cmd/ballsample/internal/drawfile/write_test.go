package drawfile

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
)

func TestShortestEqualsStrconv(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 300_000 {
		x := (2*r.Float64() - 1) * math.Exp2(float64(1-r.IntN(16)))
		decimal, dyadic := math.Pow10(1+r.IntN(17)), math.Exp2(float64(1+r.IntN(40)))
		short := math.Round(x*decimal) / decimal
		for _, x := range []float64{
			x, short, math.Nextafter(short, 1), math.Nextafter(short, -1), math.Round(x*dyadic) / dyadic,
		} {
			for _, size := range []int{64, 32} {
				if size == 32 {
					x = float64(float32(x))
				}
				got, want := string(appendShortest(nil, x, size)), strconv.FormatFloat(x, 'g', -1,
					size)
				if got != want {
					t.Fatalf("float%d: got %s, want %s", size, got, want)
				}
			}
		}
	}
}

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
