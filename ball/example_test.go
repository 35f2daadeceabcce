package ball_test

import (
	"context"
	"fmt"
	"log"
	"math/big"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/ball"
)

func Example() {
	sampler, err := ball.New(ball.Config{Rows: 2, Cols: 3, Radius: 1, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	delta, err := sampler.Sample(context.Background(), 0)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", mat.Formatted(delta))
	// Output:
	// ⎡-0.4251  -0.1834   0.2493⎤
	// ⎣ 0.0495  -0.7454  -0.1096⎦
}

// A training loop reuses one buffer, and takes the step as the draw's number.
// A test matrix of condition number 10⁴⁰, which no float64 matrix has.
func ExampleSampler_Digits() {
	smallest, _ := new(big.Rat).SetString("1e-40")
	given := ball.Inputs{Given: []*big.Rat{big.NewRat(1, 1), smallest}}
	sampler, err := ball.NewFrom(ball.Config{Rows: 2, Cols: 2, Radius: 1, Seed: 1}, given)
	if err != nil {
		log.Fatal(err)
	}
	a, err := sampler.Digits(context.Background(), 0, 60)
	if err != nil {
		log.Fatal(err)
	}
	determinant := new(big.Float).Mul(a[0][0], a[1][1])
	determinant.Sub(determinant, new(big.Float).Mul(a[0][1], a[1][0]))
	fmt.Println(a[0][0].Text('e', 59))
	fmt.Printf("%.15e\n", determinant)
	// Output:
	// 6.21627543493480130854141014832723599771356533215996448084892e-01
	// 1.000000000000000e-40
}

func ExampleFill() {
	sampler, err := ball.New(ball.Config{Rows: 64, Cols: 256, Radius: 0.1, Seed: 1, Name: "layer1.weight"})
	if err != nil {
		log.Fatal(err)
	}
	noise := make([]float32, 64*256)
	for step := range uint64(2) {
		if err := ball.Fill(context.Background(), sampler, noise, step); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.5f\n", noise[:3])
	}
	// Output:
	// [0.00294 0.00888 0.00202]
	// [0.00640 0.00883 -0.00095]
}

// The mean squared Frobenius norm on the complex 4×4 ball is nm/(n+m) = 2.
func ExampleStream() {
	sampler, err := ball.New(ball.Config{Rows: 4, Cols: 4, Radius: 1, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	const count = 100_000
	sum := 0.0
	err = ball.Stream(context.Background(), sampler, 0, count, func(draws []complex128) error {
		for _, z := range draws {
			sum += real(z)*real(z) + imag(z)*imag(z)
		}
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", sum/count)
	// Output: 2.00
}

// One real parameter that occurs twice, beside a full real 1×2 block of half the radius.
func ExampleNewBlocks() {
	blocks, err := ball.ParseBlocks("real-scalar:2,real:1x2@0.5")
	if err != nil {
		log.Fatal(err)
	}
	sampler, err := ball.NewBlocks(blocks, ball.Config{Radius: 1, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	delta, err := sampler.Sample(context.Background(), 0)
	if err != nil {
		log.Fatal(err)
	}
	for i := range 3 {
		fmt.Printf("%.3f\n", delta.RawRowView(i))
	}
	// Output:
	// [-0.910 0.000 0.000 0.000]
	// [0.000 -0.910 0.000 0.000]
	// [0.000 0.000 0.002 -0.116]
}
