package noise

import (
	"fmt"
	"slices"
	"testing"

	"github.com/ballsample/ballsample/internal/num/scalar"
)

// BenchmarkSource draws the matrices of GPT-2, shape by shape.
func BenchmarkSource(b *testing.B) {
	for _, size := range [][3]int{{50257, 768, 1}, {768, 3072, 12}, {3072, 768, 12}, {768, 768, 12}} {
		m := Matrix{Rows: size[0], Cols: size[1], Type: scalar.F32}
		step := Step{Matrices: slices.Repeat([]Matrix{m}, size[2])}
		b.Run(fmt.Sprintf("%dx%d", m.Rows, m.Cols), func(b *testing.B) {
			memory := new(Memory)
			for b.Loop() {
				source, err := Start(b.Context(), step, 0, memory)
				for i := 0; i < size[2] && err == nil; i++ {
					err = source.Read(i, 0, m.Rows*m.Cols, func([]byte) error { return nil })
				}
				if err != nil {
					b.Fatal(err)
				}
				source.Close()
			}
		})
	}
}

// BenchmarkThreshold sets a fresh draw beside a signed permutation of a shared one, around LeastSharedSide.
func BenchmarkThreshold(b *testing.B) {
	for _, size := range [][2]int{{32, 32}, {16, 4096}, {64, 64}, {128, 128}, {128, 4096}, {256, 256}} {
		m := Matrix{Rows: size[0], Cols: size[1], Type: scalar.F32}
		room, memory := make([]float32, m.Rows*m.Cols), new(Memory)
		b.Run(fmt.Sprintf("%dx%d/fresh", m.Rows, m.Cols), func(b *testing.B) {
			for b.Loop() {
				if err := memory.bench(1, 0).Draw(b.Context(), Step{}, m, false, func([]byte) error { return nil }); err != nil {
					b.Fatal(err)
				}
			}
		})
		b.Run(fmt.Sprintf("%dx%d/shared", m.Rows, m.Cols), func(b *testing.B) {
			entries := make([]byte, 4*len(room))
			for draw := uint64(0); b.Loop(); draw++ {
				Part[float32](newShuffled(entries, 1, draw, m), 0, 0, m.Cols)(0, room)
			}
		})
	}
}
