package ball

import "strconv"

// A Norm says which ball to draw from. All but Spectral take only the Direct method, and
// their tall draws are not the transposes of their wide ones.
type Norm string

// The norms, besides [Entrywise].
const (
	Spectral   Norm = "spectral"    // the largest singular value
	Frobenius  Norm = "frobenius"   // the same as Entrywise(2)
	Induced1   Norm = "induced:1"   // the largest sum of moduli in a column
	InducedInf Norm = "induced:inf" // the largest in a row
)

// Entrywise returns the ℓp norm of all entries. p is at least 1, and may be infinite.
func Entrywise(p float64) Norm { return Norm("entrywise:" + strconv.FormatFloat(p, 'g', -1, 64)) }
