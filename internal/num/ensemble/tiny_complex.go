package ensemble

import (
	"math"
	"math/cmplx"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/rng"
)

const tinyComplexRows = 5

// tinyComplexSpace is tinySpace for complex draws.
type tinyComplexSpace struct {
	rows   [tinyComplexRows][tinyCols + tinyComplexRows]complex128
	x      [tinyComplexRows][tinyCols]complex128 // the result
	l      [tinyComplexRows][tinyComplexRows]complex128
	scales [tinyComplexRows]float64 // the reciprocals of L's diagonal
	normal [2 * tinyComplexRows * tinyCols]float64
}

// uniformTinyComplex is uniformTiny in complex arithmetic, which takes half the
// operations of the real form.
func uniformTinyComplex[S dense.Float](t *tinyComplexSpace, s *Spec, dst []S, draw uint64) error {
	n, m := s.wide()
	entries := s.Key.Stream(draw, rng.Entries, 0)
	wishart := s.Key.Stream(draw, rng.Wishart, 0)
	rng.Normals(&entries, t.normal[:2*n*m])
	for i := range n {
		row := t.rows[i][:m+i+1]
		re := t.normal[2*i*m:][:m]
		im := t.normal[(2*i+1)*m:][:m]
		for k, x := range re {
			row[k] = complex(x, im[k])
		}
		re, im = re[:i], im[:i] // now free for H
		rng.Normals(&wishart, re)
		row[m+i] = complex(math.Sqrt(wishart.ChiSquared(2*(n-i))), 0)
		rng.Normals(&wishart, im)
		for j, x := range re {
			row[m+j] = complex(x, im[j])
		}
	}
	rowStride, colStride := 2*m, 2
	if s.Rows > s.Cols {
		rowStride, colStride = 2, 2*n
	}
	for i := range n {
		row, l, x := t.rows[i][:m+i+1], t.l[i][:i], t.x[i][:m]
		copy(x, row)
		pivot := real(conjugateDot(row, row))
		for j := range l {
			l[j] = times(t.scales[j], conjugateDot(t.rows[j][:m+j+1], row)-conjugateDot(t.l[j][:j], l))
			entry := l[j]
			pivot -= real(entry)*real(entry) + imag(entry)*imag(entry)
			for k, above := range t.x[j][:len(x)] {
				x[k] -= entry * above
			}
		}
		if !(pivot > 0) {
			return errSingular
		}
		t.scales[i] = math.Sqrt(pivot) * (1 / pivot)
		for k := range x {
			x[k] = times(t.scales[i], x[k])
			entry := dst[i*rowStride+k*colStride:][:2]
			entry[0], entry[1] = S(s.Radius*real(x[k])), S(s.Radius*imag(x[k]))
		}
	}
	return nil
}

func times(x float64, z complex128) complex128 { return complex(x*real(z), x*imag(z)) }

// conjugateDot sums conj(x)·y over the length of x.
func conjugateDot(x, y []complex128) (sum complex128) {
	for k, value := range y[:len(x)] {
		sum += value * cmplx.Conj(x[k])
	}
	return sum
}
