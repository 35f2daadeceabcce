package pfaffian

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/bigmath"
)

// overDrawn is the form whose matrix has a row for each value already drawn: the
// Z-matrix between the points p = x/t. It suffers when those lie far apart or very close.
type overDrawn struct {
	*drawing
	coefficients []big.Float   // of c, in powers of p − 1
	inverseGaps  [][]big.Float // 1/(xⱼ − xₖ), for k > j
	points       []point
}

// A point holds the factors of T(p, q) that depend on one of its arguments:
//
//	nm·T = (2·W·W + E·D + D·E)/(p−q) + 2·(F·G − G·F)/(p−q)²
//
// with D = (1−p)·c, E = λ·p·c + A·W, F = (1−p)·W and G = p·c.
type point struct {
	c, slope big.Float   // c(p) and p·c′(p)
	factors  []big.Float // W, D, E, G, F
}

func (f *overDrawn) products() float64 {
	i, n := float64(len(f.x)), float64(f.n)
	return i*i*i/6 + 4*i*i + 2*n*i
}

// expectedLoss is a rough fit to measured losses. It decides only where the precision starts.
func (f *overDrawn) expectedLoss(logT float64) float64 {
	i := float64(len(f.x))
	loss := i * (9 + 3.5*math.Pow(i/float64(f.n), 3))
	for _, logX := range f.logX {
		loss += 1.2 * (logX - logT)
	}
	return loss + f.leastLoss(logT)
}

// leastLoss keeps small terms from vanishing alike at both precisions, which their
// agreement would not show.
func (f *overDrawn) leastLoss(logT float64) float64 {
	if len(f.x) == 0 {
		return 0
	}
	return 2*(f.logX[0]-logT) + 3*max(0, f.closeness-f.usualCloseness())
}

func (f *overDrawn) prepare(ctx context.Context, prec uint) error {
	i := len(f.x)
	if i == 0 {
		return nil
	}
	f.coefficients = resize(f.coefficients, f.n, prec)
	f.coefficients[0].SetInt64(1)
	for j := 1; j < f.n; j++ {
		c := f.coefficients[j].Mul(&f.coefficients[j-1], bigmath.Int(int64(f.n-j)*int64(f.m+j)))
		c.Quo(c, bigmath.Int(int64(j)*int64(j+1)))
	}
	for len(f.points) < i {
		f.points, f.inverseGaps = append(f.points, point{}), append(f.inverseGaps, nil)
	}
	return f.run(ctx, float64(i*i), prec, i, func(j int, s *scratch) {
		f.inverseGaps[j] = resize(f.inverseGaps[j], i-j-1, prec)
		for k, x := range f.x[j+1:] {
			f.inverseGaps[j][k].Quo(one, s.sum.Sub(f.x[j], x))
		}
	})
}

func (f *overDrawn) mass(ctx context.Context, t *big.Float, prec uint) (m mass, err error) {
	i, rest := len(f.x), int64(f.n-len(f.x))
	if i > 0 && f.logX[0]-bigmath.Log2(t) > min(float64(prec), maxBinaryExponent/float64(f.n*f.n)) {
		return m, ErrBreakdown
	}
	err = f.run(ctx, float64(2*f.n*i), prec, i, func(j int, s *scratch) { f.setPoint(&f.points[j], f.x[j], t, s) })
	if err != nil {
		return m, err
	}
	// 1/(p − q) is t/(xⱼ − xₖ).
	single := bigmath.New(prec).Quo(t, bigmath.Int(int64(f.n)*int64(f.m)))
	double := bigmath.New(prec).Mul(single, t)
	m.pfaffian, m.logSlope, err = f.eliminate(ctx, i, prec, f.products(), func(row []big.Float, j int, s *scratch) {
		f.fillRow(row, j, single, double, s)
	})
	if err != nil {
		return m, err
	}
	m.power = rest*int64(f.m-i) + int64(i)*(2*rest+int64(i)-1)
	m.logSlope.Sub(bigmath.Int(m.power+2*f.excess()*int64(i/2)), m.logSlope.SetMantExp(m.logSlope, 1))
	return m, nil
}

func (f *overDrawn) setPoint(p *point, x, t *big.Float, s *scratch) {
	above := s.factors[0].Quo(s.sum.Sub(x, t), t) // p − 1
	at := s.factors[1].Add(above, one)
	c, slope := reset(&p.c, s.prec), reset(&p.slope, s.prec)
	for j := f.n - 1; j >= 0; j-- {
		slope.Add(s.product.Mul(slope, above), c)
		c.Add(s.product.Mul(c, above), &f.coefficients[j])
	}
	slope.Set(s.product.Mul(slope, at))
	p.factors = resize(p.factors, 5, s.prec)
	below := above.Neg(above)
	w, g := p.factors[0].Mul(below, slope), p.factors[3].Mul(at, c)
	p.factors[1].Mul(below, c)
	p.factors[2].Add(s.product.Mul(g, bigmath.Int(int64(f.n-1)*int64(f.m+1))), s.sum.Mul(w, bigmath.Int(f.excess())))
	p.factors[4].Mul(below, w)
}

func (f *overDrawn) fillRow(row []big.Float, j int, single, double *big.Float, s *scratch) {
	i, p := len(f.x), &f.points[j]
	// These pair with another point's W, D, E, G and F.
	s.vector = resize(s.vector, 5, s.prec)
	own := s.vector
	own[0].SetMantExp(own[0].Mul(&p.factors[0], single), 1)
	own[1].Mul(&p.factors[2], single)
	own[2].Mul(&p.factors[1], single)
	own[3].SetMantExp(own[3].Mul(&p.factors[4], double), 1)
	own[4].Neg(own[4].SetMantExp(own[4].Mul(&p.factors[3], double), 1))
	for k := j + 1; k < i; k++ {
		other, inverse := f.points[k].factors, &f.inverseGaps[j][k-j-1]
		second := s.factors[0].Mul(s.dot(own[3:], other[3:]), inverse)
		row[k].Mul(s.factors[1].Add(s.dot(own[:3], other), second), inverse)
	}
	row[i].Set(&p.c)
	row[i+1].Set(&p.slope)
}
