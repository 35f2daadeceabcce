package perturb_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/perturb"
)

func ExampleMatrix() {
	w := mat.NewDense(2, 2, []float64{3, 0, 0, 4})
	report, err := perturb.Matrix(context.Background(), w, "layer1.weight",
		perturb.Config{Radius: 0.01, Relative: true, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("radius %.2f, result %.0f\n", report.Radius, mat.Sum(w))
	// Output: radius 0.04, result 7
}
