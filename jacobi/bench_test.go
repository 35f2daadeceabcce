package jacobi

import (
	"fmt"
	"testing"
)

func BenchmarkFill(b *testing.B) {
	for _, size := range [][2]int{{4, 4}, {19, 19}, {5120, 25600}} {
		b.Run(fmt.Sprintf("%dx%d", size[0], size[1]), func(b *testing.B) {
			b.ReportAllocs()
			s, dst := newSampler(b, Config{Rows: size[0], Cols: size[1]}), make([]float64, size[0])
			for draw := uint64(0); b.Loop(); draw++ {
				if err := s.Fill(b.Context(), dst, draw); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkSample100Digits(b *testing.B) {
	s := newSampler(b, Config{Rows: 1000, Cols: 1000})
	for b.Loop() {
		if _, err := s.Digits(b.Context(), 0, 100); err != nil {
			b.Fatal(err)
		}
	}
}
