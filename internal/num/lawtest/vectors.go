package lawtest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/big"
	"os"
	"testing"
)

// A Vector is the singular values that some uniforms give, by an independent computation.
type Vector struct {
	N, M            int
	Uniforms, Sigma []string
}

// Vectors reads a file of them in testdata. It serves the packages at the top of the module.
func Vectors(t *testing.T, name string) (vectors []Vector) {
	data, err := os.ReadFile("../testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(data) {
		var v Vector
		if err := json.Unmarshal(line, &v); err != nil {
			t.Fatal(err)
		}
		vectors = append(vectors, v)
	}
	return vectors
}

// Expect compares values with the vector's, to so many digits.
func (v Vector) Expect(t *testing.T, got []*big.Float, digits int) {
	for i, exact := range Rats(v.Sigma...) {
		got, want := got[i].Text('e', digits-1), new(big.Float).SetPrec(300).SetRat(exact).Text('e', digits-1)
		if got != want {
			t.Errorf("%d×%d: σ%d = %s, want %s", v.N, v.M, i+1, got, want)
		}
	}
}

// ReferenceVectors compares a sampler's digits with those of an independent Pfaffian computation.
func ReferenceVectors(t *testing.T, sample func(t *testing.T, n, m int, uniforms []*big.Rat, digits int) []*big.Float) {
	for _, v := range Vectors(t, "sigma-from-uniforms.jsonl") {
		t.Run(fmt.Sprintf("%dx%d", v.N, v.M), func(t *testing.T) {
			for _, digits := range []int{12, 50} {
				v.Expect(t, sample(t, v.N, v.M, Rats(v.Uniforms...), digits), digits)
			}
		})
	}
}
