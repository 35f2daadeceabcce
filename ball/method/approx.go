package method

import (
	"fmt"

	"github.com/ballsample/ballsample/approx"
	"github.com/ballsample/ballsample/internal/num/ensemble"
)

var approxMethod = &Method{
	Name: "approx", Label: "every singular value at the radius", Uses: Sample | Perturb,
	Caveat:   approxCaveat,
	matrices: ensembleOpener(ensemble.Frame),
}

func approxCaveat(rows, cols int) string {
	at, value := "", ""
	if rows > 0 {
		at = fmt.Sprintf("at %d×%d ", rows, cols)
		value = fmt.Sprintf(" = %.3g", approx.SpectralError(rows, cols))
	}
	return fmt.Sprintf("approx sets Σ = I and is not uniform: %sits spectral-norm error is about 2n/(n+m)%s of "+
		"the radius; see ballsample compare", at, value)
}
