package perturbation

import (
	"fmt"
	"slices"
	"testing"

	"github.com/ballsample/ballsample/internal/scalar"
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
