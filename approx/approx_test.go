package approx_test

import (
	"context"
	"fmt"
	"log"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/approx"
	"github.com/ballsample/ballsample/ball"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func TestTheShortcutIsThatOfPackageBall(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {3, 7}, {7, 3}} {
		got := must(approx.New(approx.Config{Rows: size[0], Cols: size[1], Seed: 9}))
		want := must(ball.New(ball.Config{Rows: size[0], Cols: size[1], Radius: 1, Seed: 9, Method: ball.Approx}))
		if !mat.Equal(must(got.Sample(t.Context(), 2)), must(want.Sample(t.Context(), 2))) {
			t.Errorf("%v: the draws differ", size)
		}
	}
}

func ExampleSampler_Sample() {
	sampler, err := approx.New(approx.Config{Rows: 3, Cols: 100, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	shortcut, err := sampler.Sample(context.Background(), 0)
	if err != nil {
		log.Fatal(err)
	}
	var svd mat.SVD
	svd.Factorize(shortcut, mat.SVDNone)
	fmt.Printf("σ = %.6f, about %.2f from uniform\n", svd.Values(nil), approx.SpectralError(3, 100))
	// Output: σ = [1.000000 1.000000 1.000000], about 0.06 from uniform
}
