package perturb

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/scalar"
)

func zeros(name string, rows, cols int) stored {
	return filled(name, scalar.F64, make([]float64, rows*cols), rows, cols)
}

func sortedModuli(values []float64) []float64 {
	moduli := make([]float64, len(values))
	for i, value := range values {
		moduli[i] = math.Abs(value)
	}
	slices.Sort(moduli)
	return moduli
}

func TestReuseShufflesTheDrawOfTheSharedName(t *testing.T) {
	tensors := []stored{zeros("a", 128, 130), zeros("b", 130, 128), zeros("small", 127, 130)}
	c := Config{Radius: 1, Seed: 1, Draw: 2, Reuse: 3}
	out, r := run(t, c, tensors...)
	shared := sortedModuli(drawOf("shared 128x130", 128, 130, 1))
	for i, name := range []string{"a", "b"} {
		if !floats.EqualApprox(sortedModuli(out[name].values()), shared, 1e-13) || !r.Tensors[i].Shared {
			t.Errorf("%s does not have the entries of the shared draw", name)
		}
	}
	fresh, _ := run(t, Config{Radius: 1, Seed: 1, Draw: 2}, tensors...)
	if !bytes.Equal(out["small"].data, fresh["small"].data) || !mentions(r.Notes, "Reuse", "not independent") {
		t.Errorf("the small matrix shares a draw, or the notes are %q", r.Notes)
	}

	// The permutation is permanent.
	pinned := []float64{0.022846950658194483, -0.04375139189829511, -0.01575539429382634}
	if got := out["a"].values(); !floats.EqualApprox([]float64{got[0], got[1], got[len(got)-1]}, pinned, 1e-12) {
		t.Errorf("got %v, %v and %v", got[0], got[1], got[len(got)-1])
	}

	c.Draw = 3
	if next, _ := run(t, c, tensors...); floats.EqualApprox(sortedModuli(next["a"].values()), shared, 1e-13) {
		t.Error("the shared draw outlived its three draw numbers")
	}
}
