package pfaffian

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// deBruijnForm is the form whose matrix has a row for each value still to come: de Bruijn's
// Pfaffian of double integrals of the weight ∏(1 − t·y/xₗ) = Σ bₐ·yᵃ. It expands about 0,
// and so suffers when m ≫ n.
type deBruijnForm struct {
	*drawing
	inverses, inverseAlphas []big.Float // 1/(A + l) and 1/αⱼ
	b, mu, u                []big.Float
}

func (f *deBruijnForm) order() int { return f.N - len(f.logX) }

// products counts those of the elimination, of the matrix's entries, and of the weight and its integrals.
func (f *deBruijnForm) products(_, _ float64) float64 {
	i, r := float64(len(f.logX)), float64(f.order())
	return r*r*r/6 + r*r*(i+2)/2 + i*(4*r+1.5*i)
}

// expectedLoss is a rough fit to measured losses. It decides only where the precision starts.
func (f *deBruijnForm) expectedLoss(logT float64) float64 {
	i, n, m := float64(len(f.logX)), float64(f.N), float64(f.M)
	typical, cancelled := (m-i)/(m+n-i), 0.0
	for _, logX := range f.logX {
		ratio := typical * math.Exp2(logT-logX)
		cancelled += math.Log2((1 + ratio) / (1 - ratio))
	}
	return min(2, n-i)*cancelled + (n-i-1)*(6+2*math.Log2(m/n))
}

func (*deBruijnForm) leastLoss(float64) float64 { return 0 }

func (f *deBruijnForm) prepare(_ context.Context, prec uint) error {
	f.inverses = resize(f.inverses, 2*f.N, prec)
	f.inverseAlphas = resize(f.inverseAlphas, f.N, prec)
	for l := range f.inverses {
		f.inverses[l].Quo(one, bigmath.Int(f.a()+int64(l)))
	}
	for j := range f.inverseAlphas {
		f.inverseAlphas[j].SetMantExp(&f.inverses[2*j], 1)
	}
	return nil
}

func (f *deBruijnForm) mass(ctx context.Context, t *big.Float, prec uint) (mass, error) {
	r := f.N - len(f.x)
	w := f.expandWeight(t, prec)
	if err := f.integrateWeight(ctx, r, prec); err != nil {
		return mass{}, err
	}
	fill := func(row []big.Float, j int, s *scratch) { f.fillRow(row, j, w, s) }
	pfaffian, ratio, err := f.eliminate(ctx, r, prec, f.products(0, 0), fill)
	if err != nil {
		return mass{}, err
	}
	logSlope := double(ratio)
	if r%2 == 0 {
		logSlope.Neg(logSlope)
	}
	return mass{power: int64(r) * int64(f.M-len(f.x)), pfaffian: pfaffian, logSlope: logSlope}, nil
}

// integrateWeight sets u and μ, for a matrix of order r.
func (f *deBruijnForm) integrateWeight(ctx context.Context, r int, prec uint) error {
	moments := 0 // a matrix of order 1 has no entry that needs them
	if r > 1 {
		moments = 2*r + len(f.b) - 3
	}
	f.u = resize(f.u, r, prec)
	f.mu = resize(f.mu, moments, prec)
	tasks := r + moments
	return f.run(ctx, float64(tasks*len(f.b)), prec, tasks, func(task int, s *scratch) {
		if task < r {
			f.u[task].Set(s.dot(f.b, f.inverseAlphas[task:]))
		} else {
			f.mu[task-r].Set(s.dot(f.b, f.inverses[task-r:]))
		}
	})
}

// fillRow sets row j of M, and then uⱼ and wⱼ.
func (f *deBruijnForm) fillRow(row []big.Float, j int, w *big.Float, s *scratch) {
	r := len(f.u)
	s.vector = resize(s.vector, len(f.b), s.prec) // 2·bₐ/αⱼ₊ₐ
	for a := range f.b {
		double(s.vector[a].Mul(&f.b[a], &f.inverseAlphas[j+a]))
	}
	for k := j + 1; k < r; k++ {
		row[k].Sub(s.dot(s.vector, f.mu[j+k:]), s.first.Mul(&f.u[j], &f.u[k]))
	}
	row[r].Set(&f.u[j])
	row[r+1].Set(w)
}

// expandWeight sets b, and returns w, the weight at y = 1.
func (f *deBruijnForm) expandWeight(t *big.Float, prec uint) *big.Float {
	s, w := bigmath.NewScratch(prec), bigmath.New(prec).SetInt64(1)
	f.b = resize(f.b, len(f.x)+1, prec)[:1]
	f.b[0].SetInt64(1)
	for _, x := range f.x {
		ratio := bigmath.New(prec).Quo(t, x)
		if ratio.MantExp(nil) < -int(prec) { // the weight is positive, so no cancellation brings this factor back
			continue
		}
		f.b = f.b[:len(f.b)+1]
		for a := len(f.b) - 1; a > 0; a-- {
			s.MulSub(&f.b[a], ratio, &f.b[a-1], &f.b[a])
		}
		s.Mul(w, w, ratio.Quo(ratio.Sub(x, t), x))
	}
	return w
}
