// Package prooftest puts a form of the recursion to the proof, in its tests.
package prooftest

import (
	"context"
	"math/big"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/proof"
)

// Draw fails the test unless the prover confirms a draw's digits, and the eight spare ones that every form
// solves for too. The prover asks for more digits if those are wrong, and otherwise only near a tie.
func Draw(t *testing.T, d proof.Draw, digits int, sample proof.Sample) {
	t.Helper()
	var asked [][]*big.Float
	_, err := proof.Sigma(t.Context(), d, digits, func(ctx context.Context, digits int) ([]*big.Float, error) {
		sigma, err := sample(ctx, digits)
		asked = append(asked, sigma)
		return sigma, err
	})
	const spareBits = 26
	if err != nil {
		t.Errorf("%+v to %d digits: %v", d, digits, err)
	} else if bits := ziv.SharedBits(asked[0], asked[len(asked)-1]); bits < float64(bigmath.Bits(digits)+spareBits) {
		t.Errorf("%+v: only %.0f bits are right, for %d digits", d, bits, digits)
	}
}
