package proof_test

import (
	"context"
	"fmt"
	"log"
	"math/big"

	"github.com/ballsample/ballsample/fredholm"
	"github.com/ballsample/ballsample/jacobi"
	"github.com/ballsample/ballsample/proof"
)

func ExampleSigma() {
	sampler, err := fredholm.New(fredholm.Config{Rows: 3, Cols: 5, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	sample := func(ctx context.Context, digits int) ([]*big.Float, error) { return sampler.Digits(ctx, 0, digits) }
	proved, err := proof.Sigma(context.Background(), proof.Draw{Rows: 3, Cols: 5, Seed: 1}, 20, sample)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(proved)
	// Output: [0.84877807379464515722 0.57284007570794998297 0.35108004003125367601]
}

// The default method's draws can be proved at any size, and in both fields.
func ExampleSigma_jacobi() {
	sampler, err := jacobi.New(jacobi.Config{Rows: 40, Cols: 200, Complex: true, Top: 2, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	sample := func(ctx context.Context, digits int) ([]*big.Float, error) { return sampler.Digits(ctx, 0, digits) }
	draw := proof.Draw{Jacobi: true, Rows: 40, Cols: 200, Complex: true, Top: 2, Seed: 1}
	fmt.Println(proof.Sigma(context.Background(), draw, 20, sample))
	// Output: [0.99989425982486040044 0.99947308785209905352] <nil>
}

// A number from any table can be put to the proof. This one is the median of the smallest value at 4×6.
func ExampleLaw_Quantile() {
	law := proof.Law{Rows: 4, Cols: 6, Index: -1}
	fmt.Println(law.Quantile(context.Background(), big.NewRat(1, 2), "0.348597"))
	fmt.Println(law.Quantile(context.Background(), big.NewRat(1, 2), "0.348598"))
	// Output:
	// <nil>
	// the quantile, 0.348598, is wrong
}
