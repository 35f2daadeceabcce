package zrecursion_test

import (
	"context"
	"fmt"
	"log"
	"math/big"

	"github.com/ballsample/ballsample/zrecursion"
)

func Example() {
	sampler, err := zrecursion.New(zrecursion.Config{Rows: 2, Cols: 2})
	if err != nil {
		log.Fatal(err)
	}
	uniforms := []*big.Rat{big.NewRat(511799, 1e6), big.NewRat(859281, 1e6)}
	sigma, err := sampler.Sample(context.Background(), zrecursion.Request{Uniforms: uniforms}, 30)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.30g\n", sigma)
	// Output: [0.845813978362082730658806356753 0.571499218836116536731605634505]
}

// Given σ₁ = ½, the second singular value of a 2×2 matrix has the CDF 3s − 4s³.
func ExampleSampler_Law() {
	sampler, err := zrecursion.New(zrecursion.Config{Rows: 2, Cols: 2})
	if err != nil {
		log.Fatal(err)
	}
	law, err := sampler.Law(context.Background(), []*big.Rat{big.NewRat(1, 2)}, 20)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("s^%d · %.20g on [0, %g]\n", law.Exponent, law.Coefficients, law.Upper)
	// Output: s^1 · [3 -4] on [0, 0.5]
}
