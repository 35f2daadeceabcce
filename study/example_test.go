package study_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ballsample/ballsample/study"
)

func ExampleCompare() {
	c, err := study.Compare(context.Background(), study.CompareConfig{Rows: 19, Cols: 50, Radius: 1, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("Σ = I is off by %.2f in spectral norm\n", c.SpectralError.Mean)
	// Output: Σ = I is off by 0.51 in spectral norm
}
