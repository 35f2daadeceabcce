package bigpoly_test

import (
	"fmt"
	"log"
	"math/big"

	"github.com/ballsample/ballsample/bigpoly"
)

// A polynomial of degree 2 takes three nodes, and a spare one that measures the rounding error.
func ExampleBasis_Interpolate() {
	const prec = 200
	p := bigpoly.Poly{big.NewFloat(1), big.NewFloat(-3), big.NewFloat(2)} // 1 − 3x + 2x²
	var nodes, values []*big.Float
	for _, x := range bigpoly.Nodes(4) {
		value, _ := p.Eval(big.NewFloat(x), prec)
		nodes = append(nodes, big.NewFloat(x))
		values = append(values, value)
	}
	basis, err := bigpoly.NewBasis(prec).Extend(nodes...)
	if err != nil {
		log.Fatal(err)
	}
	interpolant, err := basis.Interpolate(values)
	if err != nil {
		log.Fatal(err)
	}
	value, slope := interpolant.Eval(big.NewFloat(5))
	fmt.Printf("%.40g %.40g\n", value, slope)
	// Output: 36 17
}
