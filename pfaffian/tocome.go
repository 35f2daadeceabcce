package pfaffian

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/bigmath"
)

// overToCome is the form whose matrix has a row for each value still to come: de Bruijn's
// Pfaffian of double integrals of the weight ∏(1 − t·y/xₗ) = Σ bₐ·yᵃ. It expands about 0,
// and so suffers when m ≫ n.
type overToCome struct {
	*drawing
	inverses, inverseAlphas []big.Float // 1/(A + l) and 1/αⱼ
	b, moments, integrals   []big.Float // b, μ and u
}

func (f *overToCome) products() float64 {
	i, r := float64(len(f.x)), float64(f.n-len(f.x))
	return r*r*r/6 + r*r*(i+2)/2 + i*(4*r+1.5*i)
}

// expectedLoss is a rough fit to measured losses. It decides only where the precision starts.
func (f *overToCome) expectedLoss(logT float64) float64 {
	i, n, m := float64(len(f.x)), float64(f.n), float64(f.m)
	typical, cancelled := (m-i)/(m+n-i), 0.0
	for _, logX := range f.logX {
		ratio := typical * math.Exp2(logT-logX)
		cancelled += math.Log2((1 + ratio) / (1 - ratio))
	}
	return min(2, n-i)*cancelled + (n-i-1)*(6+2*math.Log2(m/n))
}

func (*overToCome) leastLoss(float64) float64 { return 0 }

func (f *overToCome) prepare(_ context.Context, prec uint) error {
	f.inverses, f.inverseAlphas = resize(f.inverses, 2*f.n, prec), resize(f.inverseAlphas, f.n, prec)
	for l := range f.inverses {
		f.inverses[l].Quo(one, bigmath.Int(f.excess()+int64(l)))
	}
	for j := range f.inverseAlphas {
		f.inverseAlphas[j].SetMantExp(&f.inverses[2*j], 1)
	}
	return nil
}

func (f *overToCome) mass(ctx context.Context, t *big.Float, prec uint) (m mass, err error) {
	rest := f.n - len(f.x)
	atEnd := f.expandWeight(t, prec)
	f.integrals, f.moments = resize(f.integrals, rest, prec), resize(f.moments, min(rest-1, 1)*(2*rest+len(f.b)-3), prec)
	tasks := rest + len(f.moments)
	err = f.run(ctx, float64(tasks*len(f.b)), prec, tasks, func(task int, s *scratch) {
		if l := task - rest; l >= 0 {
			f.moments[l].Set(s.dot(f.b, f.inverses[l:]))
		} else {
			f.integrals[task].Set(s.dot(f.b, f.inverseAlphas[task:]))
		}
	})
	if err != nil {
		return m, err
	}
	m.pfaffian, m.logSlope, err = f.eliminate(ctx, rest, prec, f.products(), func(row []big.Float, j int, s *scratch) {
		s.vector = resize(s.vector, len(f.b), prec)
		for a := range f.b {
			s.vector[a].SetMantExp(s.vector[a].Mul(&f.b[a], &f.inverseAlphas[j+a]), 1)
		}
		for k := j + 1; k < rest; k++ {
			row[k].Sub(s.dot(s.vector, f.moments[j+k:]), s.factors[0].Mul(&f.integrals[j], &f.integrals[k]))
		}
		row[rest].Set(&f.integrals[j])
		row[rest+1].Set(atEnd)
	})
	if err != nil {
		return m, err
	}
	m.power = int64(rest) * int64(f.m-len(f.x))
	if m.logSlope.SetMantExp(m.logSlope, 1); rest%2 == 0 {
		m.logSlope.Neg(m.logSlope)
	}
	return m, nil
}

// expandWeight sets b, and returns the weight at y = 1.
func (f *overToCome) expandWeight(t *big.Float, prec uint) *big.Float {
	s, atEnd := bigmath.NewScratch(prec), bigmath.New(prec).SetInt64(1)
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
		s.Mul(atEnd, atEnd, ratio.Quo(ratio.Sub(x, t), x))
	}
	return atEnd
}
