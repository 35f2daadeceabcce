package sliced

import "math"

// residuesAreFaster compares the two ways' work, in multiply-adds of the micro-kernel. TestCalibrate checks the
// constants. The choice depends on neither the CPU nor the workers, so that the results do not either.
func (a *Arithmetic) residuesAreFaster(p product) bool {
	const (
		spareRows, spareCols = 4, 12 // of the tiles, on average
		primeBits            = 23
		moving               = 60        // to pack, reduce and store a residue
		perPrime, perSlice   = 4e5, 1500 // to make the tables
	)
	l := a.layoutOf(p)
	rows, inner, cols := p.dims()
	m, k, n := float64(rows+spareRows), float64(inner), float64(cols+spareCols)
	beyond := max(0, l.x+l.y-1-l.z) // the slices of the exact product that z has no place for
	bySlices := float64(l.x*l.y-beyond*(beyond+1)/2) * m * k * n
	conversions := float64(l.x+moving)*m*k + float64(l.y+moving)*k*n + float64(l.z+moving)*m*n
	byResidues := float64(l.bits()) / primeBits * (m*k*n + conversions + perPrime + perSlice*float64(l.z))
	if a.isFloat64() || a.count > mostSlices || byResidues >= bySlices {
		return false
	}
	// Slices gain far more from zeros, of which triangles and the coefficients of a series have many.
	return byResidues < bySlices*p.x.density()*p.y.density()
}

// density estimates the share of m's slices that are not zero, from some entries that are spread evenly over it.
func (m *Matrix) density() float64 {
	const samples = 128
	rows, cols := m.Dims()
	nonzero := 0
	for k := range samples {
		_, across := math.Modf(float64(k) * math.Phi)
		for s := range m.slices {
			if m.slices[s].At(k*rows/samples, int(across*float64(cols))) != 0 {
				nonzero++
			}
		}
	}
	return float64(nonzero) / float64(samples*len(m.slices))
}
