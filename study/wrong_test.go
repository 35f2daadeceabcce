package study

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/study/internal/uniformity"
)

// A maker builds square matrices wrongly.
type maker struct {
	*rand.Rand
	n    int
	last *mat.Dense // the previous draw
}

func (w *maker) fill(rows, cols int, entry func() float64) *mat.Dense {
	a := mat.NewDense(rows, cols, nil)
	a.Apply(func(int, int, float64) float64 { return entry() }, a)
	return a
}

func (w *maker) normal() *mat.Dense { return w.fill(w.n, w.n, w.NormFloat64) }

func decompose(a *mat.Dense) (u, v *mat.Dense, sigma []float64) {
	var svd mat.SVD
	u, v = new(mat.Dense), new(mat.Dense)
	svd.Factorize(a, mat.SVDThin)
	svd.UTo(u)
	svd.VTo(v)
	return u, v, svd.Values(nil)
}

func compose(u, v mat.Matrix, sigma []float64) *mat.Dense {
	var a mat.Dense
	a.Product(u, mat.NewDiagDense(len(sigma), sigma), v.T())
	return &a
}

func mapSpectrum(a *mat.Dense, f func(float64) float64) *mat.Dense {
	u, v, sigma := decompose(a)
	return compose(u, v, lawtest.Map(sigma, f))
}

// withDirectionsOf gives a's singular values the directions of b.
func withDirectionsOf(a, b *mat.Dense) *mat.Dense {
	u, v, _ := decompose(b)
	return compose(u, v, lawtest.SingularValues(a))
}

func times(factor float64, a *mat.Dense) *mat.Dense {
	var b mat.Dense
	b.Scale(factor, a)
	return &b
}

func withNorm(norm float64, a *mat.Dense) *mat.Dense {
	return times(norm/lawtest.SingularValues(a)[0], a)
}

func unsignedQ(a *mat.Dense) *mat.Dense {
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(a)
	qr.QTo(&q)
	return &q
}

// corner whitens n × (2n + 1 + extra) entries and keeps n columns, which is exact for
// normal entries and no extra.
func (w *maker) corner(extra int, entry func() float64) *mat.Dense {
	u, v, _ := decompose(w.fill(w.n, 2*w.n+1+extra, entry))
	var a mat.Dense
	a.Mul(u, v.Slice(0, w.n, 0, w.n).T())
	return &a
}

// Each wrong sampler gets an exact draw to start from. The first designs of TestPower
// must catch it, and the smallest must blame group.
var wrongSamplers = []struct {
	name    string
	designs int
	group   string
	draw    func(w *maker, exact *mat.Dense) *mat.Dense
}{
	{"Σ = I", 3, uniformity.GroupSpectrum, func(_ *maker, a *mat.Dense) *mat.Dense {
		return mapSpectrum(a, func(float64) float64 { return 1 })
	}},
	{"clipped Gaussian", 3, uniformity.GroupSpectrum, func(w *maker, _ *mat.Dense) *mat.Dense {
		return mapSpectrum(w.normal(), func(s float64) float64 { return min(1, s/math.Sqrt(float64(2*w.n))) })
	}},
	{"uniform radius", 3, uniformity.GroupSpectrum, func(w *maker, a *mat.Dense) *mat.Dense {
		return withNorm(w.Float64(), a)
	}},
	{"Gaussian scaled to the right σ₁", 3, uniformity.GroupSpectrum, func(w *maker, a *mat.Dense) *mat.Dense {
		return withNorm(lawtest.SingularValues(a)[0], w.normal())
	}},
	{"on the sphere σ₁ = 1", 3, uniformity.GroupSpectrum, func(_ *maker, a *mat.Dense) *mat.Dense {
		return withNorm(1, a)
	}},
	{"radius 1% small", 3, uniformity.GroupSpectrum, func(_ *maker, a *mat.Dense) *mat.Dense { return times(0.99, a) }},
	{"radius 1% large", 3, uniformity.GroupMembership, func(_ *maker, a *mat.Dense) *mat.Dense {
		return times(1.01, a)
	}},
	{"independent uniform σ", 3, uniformity.GroupSpectrum, func(w *maker, a *mat.Dense) *mat.Dense {
		return mapSpectrum(a, func(float64) float64 { return w.Float64() })
	}},
	{"independent σ from the limiting law", 2, uniformity.GroupSpectrum, func(w *maker, a *mat.Dense) *mat.Dense {
		return mapSpectrum(a, func(float64) float64 { return math.Sin(w.Float64() * math.Pi / 2) })
	}},
	{"Haar corner, order one too large", 2, uniformity.GroupSpectrum, func(w *maker, _ *mat.Dense) *mat.Dense {
		return w.corner(1, w.NormFloat64)
	}},
	{"Haar corner, order one too small", 2, uniformity.GroupSpectrum, func(w *maker, _ *mat.Dense) *mat.Dense {
		return w.corner(-1, w.NormFloat64)
	}},
	{"uniform entries for normals", 3, "", func(w *maker, _ *mat.Dense) *mat.Dense {
		return w.corner(0, func() float64 { return w.Float64() - 0.5 })
	}},
	{"QR without the sign fix", 2, uniformity.GroupDirections, func(w *maker, a *mat.Dense) *mat.Dense {
		return compose(unsignedQ(w.normal()), unsignedQ(w.normal()), lawtest.SingularValues(a))
	}},
	{"U = I", 3, uniformity.GroupDirections, func(_ *maker, a *mat.Dense) *mat.Dense {
		u, _, _ := decompose(a)
		var b mat.Dense
		b.Mul(u.T(), a)
		return &b
	}},
	{"V = I", 3, uniformity.GroupDirections, func(_ *maker, a *mat.Dense) *mat.Dense {
		_, v, _ := decompose(a)
		var b mat.Dense
		b.Mul(a, v)
		return &b
	}},
	{"symmetric", 3, uniformity.GroupDirections, func(w *maker, a *mat.Dense) *mat.Dense {
		g := w.normal()
		g.Add(g, mat.DenseCopyOf(g.T()))
		return withDirectionsOf(a, g)
	}},
	{"directions from positive entries", 3, uniformity.GroupDirections, func(w *maker, a *mat.Dense) *mat.Dense {
		return withDirectionsOf(a, w.fill(w.n, w.n, w.Float64))
	}},
	{"positive determinant", 2, uniformity.GroupDirections, func(w *maker, a *mat.Dense) *mat.Dense {
		if _, sign := mat.LogDet(a); sign < 0 {
			row := w.IntN(w.n)
			a.SetRow(row, lawtest.Map(a.RawRowView(row), func(x float64) float64 { return -x }))
		}
		return a
	}},
	{"the same U and V throughout", 2, uniformity.GroupDirections, func(w *maker, a *mat.Dense) *mat.Dense {
		if w.last == nil {
			return a
		}
		return withDirectionsOf(a, w.last)
	}},
	{"one draw in 15 repeated", 2, uniformity.GroupRepeats, func(w *maker, a *mat.Dense) *mat.Dense {
		if w.last == nil || w.IntN(15) > 0 {
			return a
		}
		return w.last
	}},
	{"directions drift slowly", 2, "", func(w *maker, a *mat.Dense) *mat.Dense {
		g := w.normal()
		if w.last != nil {
			g.Add(g, w.last)
		}
		return withDirectionsOf(a, g)
	}},
}
