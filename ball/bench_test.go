package ball

import (
	"fmt"
	"testing"
)

func benchmarkFill[E Element](b *testing.B, c Config) {
	b.Run(fmt.Sprintf("%s/%T/%dx%d", c.Method, *new(E), c.Rows, c.Cols), func(b *testing.B) {
		b.ReportAllocs()
		c.Radius = 1
		s, err := New(c)
		if err != nil {
			b.Fatal(err)
		}
		dst := make([]E, c.Rows*c.Cols)
		for draw := uint64(0); b.Loop(); draw++ {
			if err := Fill(b.Context(), s, dst, draw); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func BenchmarkFill(b *testing.B) {
	for _, size := range [][2]int{{4, 4}, {6, 6}, {7, 7}, {19, 19}, {50, 19}, {128, 128}, {1024, 4096}, {4096, 1024}} {
		benchmarkFill[float64](b, Config{Rows: size[0], Cols: size[1], Method: Direct})
	}
	benchmarkFill[complex128](b, Config{Rows: 7, Cols: 7, Method: Direct})
	benchmarkFill[float32](b, Config{Rows: 64, Cols: 256, Method: Direct})
	benchmarkFill[float32](b, Config{Rows: 768, Cols: 3072, Method: Direct})
	benchmarkFill[float32](b, Config{Rows: 1024, Cols: 4096, Method: Direct})
	benchmarkFill[float64](b, Config{Rows: 19, Cols: 19, Method: Approx})
	benchmarkFill[float64](b, Config{Rows: 19, Cols: 19, Method: Jacobi})
}
