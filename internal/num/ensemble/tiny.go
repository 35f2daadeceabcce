package ensemble

import (
	"math"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/rng"
)

// Up to these sizes, handling views and blocks would cost more than the arithmetic.
const (
	tinyRows = 8
	tinyCols = 24
)

func (s *Spec) tiny() bool {
	n, m := s.wide()
	return m <= tinyCols && (n <= tinyComplexRows || n <= tinyRows && !s.Complex)
}

// tinySpace holds the rows of [G H], and L.
type tinySpace struct {
	rows   [tinyRows][tinyCols + tinyRows]float64
	l      [tinyRows][tinyRows]float64 // with the reciprocals of its diagonal
	normal [tinyRows * tinyCols]float64
}

// uniformTiny is uniform in one pass over the rows, and gives the same draws.
func uniformTiny[S dense.Float](t *tinySpace, s *Spec, dst []S, draw uint64) error {
	n, m := s.wide()
	entries := s.Key.Stream(draw, rng.Entries, 0)
	wishart := s.Key.Stream(draw, rng.Wishart, 0)
	g := t.normal[:n*m]
	rng.Normals(&entries, g)
	for i := range n {
		row := t.rows[i][:m+i+1]
		copy(row, g[i*m:][:m])
		for j := range i {
			row[m+j] = wishart.Normal()
		}
		row[m+i] = math.Sqrt(wishart.ChiSquared(n + 1 - i))
	}
	rowStride, colStride := m, 1
	if s.Rows > s.Cols {
		rowStride, colStride = 1, n
	}
	for i := range n {
		row, l, x := t.rows[i][:m+i+1], t.l[i][:i+1], g[i*m:][:m]
		pivot := dot(row, row)
		for j := range i {
			entry := (dot(t.rows[j][:m+j+1], row) - dot(t.l[j][:j], l)) * t.l[j][j]
			l[j] = entry
			pivot -= entry * entry
			for k, above := range g[j*m:][:len(x)] {
				x[k] -= entry * above
			}
		}
		if !(pivot > 0) {
			return errSingular
		}
		l[i] = math.Sqrt(pivot) * (1 / pivot) // the root and the division overlap
		for k := range x {
			x[k] *= l[i]
			dst[i*rowStride+k*colStride] = S(s.Radius * x[k])
		}
	}
	return nil
}

// dot sums over the length of x.
func dot(x, y []float64) (sum float64) {
	for k, value := range y[:len(x)] {
		sum += value * x[k]
	}
	return sum
}
