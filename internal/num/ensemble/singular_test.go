package ensemble

import (
	"errors"
	"testing"

	"github.com/ballsample/ballsample/internal/num/dense"
)

func TestASingularMatrixIsAnErrorAndNotANaN(t *testing.T) {
	w, zeros := &NewWorkspace(1).double, dense.RowMajor(3, 4, make([]float64, 12))
	if err := factor(t.Context(), w, zeros.Block(0, 0, 3, 3)); !errors.Is(err, errSingular) {
		t.Errorf("factor: %v", err)
	}
	if err := orthonormalize(t.Context(), w, zeros, false, inPlace[float64](1)); !errors.Is(err, errSingular) {
		t.Errorf("orthonormalize: %v", err)
	}
}
