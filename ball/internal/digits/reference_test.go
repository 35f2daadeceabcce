package digits

import (
	"math/big"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/rng"
)

// This file is the tests' own linear algebra: complex big.Floats, with no blocks, slices or real forms.

const referencePrec = 640

type number struct{ re, im *big.Float }

type rows [][]number

func float() *big.Float { return bigmath.New(referencePrec) }

func realNumber(x *big.Float) number { return number{x, float()} }

func (x number) conj() number { return number{x.re, float().Neg(x.im)} }

func (x number) plus(y number) number {
	return number{float().Add(x.re, y.re), float().Add(x.im, y.im)}
}

func (x number) minus(y number) number {
	return number{float().Sub(x.re, y.re), float().Sub(x.im, y.im)}
}

func (x number) over(y *big.Float) number { return number{float().Quo(x.re, y), float().Quo(x.im, y)} }

func (x number) times(y number) number {
	return number{
		float().Sub(float().Mul(x.re, y.re), float().Mul(x.im, y.im)),
		float().Add(float().Mul(x.re, y.im), float().Mul(x.im, y.re)),
	}
}

// dot sums x·conj(y) over the length of y.
func dot(x, y []number) number {
	sum := realNumber(float())
	for k := range y {
		sum = sum.plus(x[k].times(y[k].conj()))
	}
	return sum
}

func table(n, m int, entry func(i, j int) number) rows {
	a := make(rows, n)
	for i := range a {
		for j := range m {
			a[i] = append(a[i], entry(i, j))
		}
	}
	return a
}

func (a rows) each(f func(x number, j int) number) rows {
	return table(len(a), len(a[0]), func(i, j int) number { return f(a[i][j], j) })
}

func (a rows) transposed() rows {
	return table(len(a[0]), len(a), func(i, j int) number { return a[j][i] })
}

func (a rows) conj() rows { return a.each(func(x number, _ int) number { return x.conj() }) }

// timesAdjoint returns a·bᴴ.
func (a rows) timesAdjoint(b rows) rows {
	return table(len(a), len(b), func(i, j int) number { return dot(a[i], b[j]) })
}

// byCholesky returns the first so many columns of L⁻¹·G, where L·Lᴴ = G·Gᴴ.
func byCholesky(g rows, cols int) rows {
	l, y := make(rows, len(g)), make(rows, len(g))
	for i := range g {
		for j := range i + 1 {
			entry := dot(g[i], g[j]).minus(dot(l[i], l[j][:j]))
			if j < i {
				l[i] = append(l[i], entry.over(l[j][j].re))
			} else {
				l[i] = append(l[i], realNumber(float().Sqrt(entry.re)))
			}
		}
		for k, x := range g[i][:cols] {
			for j := range i {
				x = x.minus(l[i][j].times(y[j][k]))
			}
			y[i] = append(y[i], x.over(l[i][i].re))
		}
	}
	return y
}

// byQR makes the rows orthonormal, by the modified method of Gram and Schmidt.
func byQR(g rows) (q rows) {
	for _, row := range g {
		rest := rows{row}
		for _, done := range q {
			share := dot(rest[0], done)
			rest = rest.each(func(x number, j int) number { return x.minus(share.times(done[j])) })
		}
		length := float().Sqrt(dot(rest[0], rest[0]).re)
		q = append(q, rest.each(func(x number, _ int) number { return x.over(length) })[0])
	}
	return q
}

// normals returns a draw's matrix of a purpose, with each variate cut to so many significant bits.
func normals(t *testing.T, s *ensemble.Spec, purpose rng.Purpose, draw uint64, bits uint) rows {
	n, m := s.ExactDims(purpose)
	entries := make([]big.Int, n*m)
	if err := ensemble.FillExact(t.Context(), 1, s, purpose, entries, draw, referencePrec); err != nil {
		t.Fatal(err)
	}
	at := func(i, j int) *big.Float {
		return float().SetMantExp(bigmath.New(bits).SetInt(&entries[i*m+j]), -referencePrec)
	}
	if s.Complex {
		return table(n/2, m, func(i, j int) number { return number{at(2*i, j), at(2*i+1, j)} })
	}
	return table(n, m, func(i, j int) number { return realNumber(at(i, j)) })
}

// reference returns a draw, and its factors if it has them.
func reference(t *testing.T, d *Drawer, draw uint64, sigma []*big.Float, bits uint) (delta, u, v rows) {
	of := func(purpose rng.Purpose) rows { return normals(t, d.Spec, purpose, draw, bits) }
	if d.Kind == ensemble.Uniform {
		delta = byCholesky(of(rng.Entries), max(d.Spec.Rows, d.Spec.Cols))
	} else {
		delta = byQR(of(rng.Frame))
	}
	if d.Kind == ensemble.Spectrum {
		u = byQR(of(rng.Basis))
		v = delta.transposed().conj().timesAdjoint(u.transposed().conj())
		delta = u.each(func(x number, j int) number { return x.times(realNumber(sigma[j])) }).timesAdjoint(v)
	}
	switch {
	case d.Spec.Rows <= d.Spec.Cols:
		return delta, u, v
	case u == nil:
		return delta.transposed(), nil, nil
	}
	return delta.transposed(), v.conj(), u.conj()
}

// texts rounds factor times a matrix.
func (a rows) texts(d *Drawer, factor *big.Rat) (texts []string) {
	for _, row := range a {
		for _, x := range row {
			x = x.times(realNumber(float().SetRat(factor)))
			if texts = append(texts, bigmath.Text(x.re, d.Digits)); d.Spec.Complex {
				texts = append(texts, bigmath.Text(x.im, d.Digits))
			}
		}
	}
	return texts
}
