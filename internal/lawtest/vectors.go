package lawtest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/big"
	"os"
	"testing"
)

// ReferenceVectors compares a sampler's digits with those of an independent Pfaffian
// computation. It serves the packages at the top of the module.
func ReferenceVectors(t *testing.T, sample func(t *testing.T, n, m int, uniforms []*big.Rat, digits int) []*big.Float) {
	data, err := os.ReadFile("../testdata/sigma-from-uniforms.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(data) {
		var v struct {
			N, M            int
			Uniforms, Sigma []string
		}
		if err := json.Unmarshal(line, &v); err != nil {
			t.Fatal(err)
		}
		t.Run(fmt.Sprintf("%dx%d", v.N, v.M), func(t *testing.T) {
			for _, digits := range []int{12, 50} {
				got := sample(t, v.N, v.M, Rats(v.Uniforms...), digits)
				for i, exact := range Rats(v.Sigma...) {
					got, want := got[i].Text('e', digits-1), new(big.Float).SetPrec(300).SetRat(exact).Text('e',
						digits-1)
					if got != want {
						t.Errorf("σ%d = %s, want %s", i+1, got, want)
					}
				}
			}
		})
	}
}
