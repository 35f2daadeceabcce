package inversion_test

import (
	"context"
	"fmt"
	"log"
	"math/big"

	"github.com/ballsample/ballsample/inversion"
)

// The law with the CDF s² on [0, 1] has its median at the square root of 1/2.
func ExampleSolve() {
	const bits, prec = 140, 200 // the CDF works with more bits than the root is to have
	problem := inversion.Problem{
		CDF: func(s *big.Float) (cdf, pdf *big.Float) {
			return new(big.Float).SetPrec(prec).Mul(s, s), new(big.Float).SetPrec(prec).Add(s, s)
		},
		Upper: big.NewFloat(1),
		U:     big.NewFloat(0.5),
	}
	median, err := inversion.Solve(context.Background(), problem, bits)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.40f\n", median)
	// Output: 0.7071067811865475244008443621048490392848
}
