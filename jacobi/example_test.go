package jacobi_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ballsample/ballsample/jacobi"
)

// The output also pins the seed's draw.
func Example() {
	sampler, err := jacobi.New(jacobi.Config{Rows: 3, Cols: 3, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	sigma, err := sampler.Digits(context.Background(), 0, 30)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.30g\n", sigma)
	// Output: [0.825481278105647026352223184776 0.328103854204585133255952806411 0.0294111210339020727682241165767]
}
