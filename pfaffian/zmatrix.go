package pfaffian

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// zMatrixForm is the form whose matrix has a row for each value already drawn: the
// Z-matrix between the points p = x/t. It suffers when those lie far apart or very close.
type zMatrixForm struct {
	*drawing
	coefficients []big.Float   // of c, in powers of p − 1, as far as they have been needed
	inverseGaps  [][]big.Float // 1/(xⱼ − xₖ), for k > j
	points       []point
}

// A point holds the functions of one p from which T(p, q) is made. The package's comment defines them.
type point struct {
	c, slope      big.Float // c(p) and p·dc/dp
	w, d, e, f, g big.Float
}

func (f *zMatrixForm) order() int { return len(f.logX) }

// products counts those of the elimination, of the matrix's entries, and of c and its derivative at each point.
func (f *zMatrixForm) products(logT, prec float64) float64 {
	if len(f.logX) == 0 {
		return 0
	}
	// The terms of c(p) peak near number √(nm·(p−1)), and well past that each gains several bits.
	const pastPeak, bitsPerTerm = 3, 8
	i, n := float64(len(f.logX)), float64(f.N)
	pMinusOne := math.Expm1(math.Ln2 * max(0, f.logX[0]-logT))
	terms := min(n, pastPeak*math.Sqrt(n*float64(f.M)*pMinusOne)+prec/bitsPerTerm)
	return i*i*i/6 + 4*i*i + 2*terms*i
}

// expectedLoss is a rough fit to measured losses. It decides only where the precision starts.
func (f *zMatrixForm) expectedLoss(logT float64) float64 {
	i := float64(len(f.logX))
	loss := i * (9 + 3.5*math.Pow(i/float64(f.N), 3))
	for _, logX := range f.logX {
		loss += 1.2 * (logX - logT)
	}
	return loss + f.leastLoss(logT)
}

// leastLoss keeps small terms from vanishing alike at both precisions, which their
// agreement would not show.
func (f *zMatrixForm) leastLoss(logT float64) float64 {
	if len(f.logX) == 0 {
		return 0
	}
	return 2*(f.logX[0]-logT) + 3*max(0, f.closeness-f.usualCloseness())
}

func (f *zMatrixForm) prepare(ctx context.Context, prec uint) error {
	i := len(f.x)
	if i == 0 {
		return nil
	}
	f.coefficients = resize(f.coefficients, 1, prec)
	f.coefficients[0].SetInt64(1)
	for len(f.points) < i {
		f.points = append(f.points, point{})
		f.inverseGaps = append(f.inverseGaps, nil)
	}
	return f.run(ctx, float64(i*i), prec, i, func(j int, s *scratch) {
		f.inverseGaps[j] = resize(f.inverseGaps[j], i-j-1, prec)
		for k, x := range f.x[j+1:] {
			f.inverseGaps[j][k].Quo(one, s.sum.Sub(f.x[j], x))
		}
	})
}

func (f *zMatrixForm) mass(ctx context.Context, t *big.Float, prec uint) (mass, error) {
	i := len(f.x)
	// The largest p must fit the precision, and its powers the range of exponents.
	if i > 0 && f.logX[0]-bigmath.Log2(t) > min(float64(prec), limits.BinaryExponent/float64(f.N*i)) {
		return mass{}, ziv.ErrImprecise
	}
	if i > 0 {
		largest := bigmath.New(64).Sub(f.x[0], t)
		f.extendCoefficients(f.terms(largest.Quo(largest, t), prec))
	}
	err := f.run(ctx, float64(2*f.N*i), prec, i, func(j int, s *scratch) { f.setPoint(&f.points[j], f.x[j], t, s) })
	if err != nil {
		return mass{}, err
	}
	// 1/(pⱼ − pₖ) is t/(xⱼ − xₖ), so T's two terms carry the factors t/nm and t²/nm.
	linear := bigmath.New(prec).Quo(t, bigmath.Int(int64(f.N)*int64(f.M)))
	quadratic := bigmath.New(prec).Mul(linear, t)
	fill := func(row []big.Float, j int, s *scratch) { f.fillRow(row, j, linear, quadratic, s) }
	pfaffian, ratio, err := f.eliminate(ctx, i, prec, f.products(bigmath.Log2(t), float64(prec)), fill)
	if err != nil {
		return mass{}, err
	}
	r := int64(f.N - i)
	e := r*int64(f.M-i) + int64(i)*(2*r+int64(i)-1)
	logSlope := ratio.Sub(bigmath.Int(e+2*f.a()*int64(i/2)), double(ratio))
	return mass{power: e, pfaffian: pfaffian, logSlope: logSlope}, nil
}

// terms returns how many terms of c(p) matter at this precision. All are positive, and they rise and
// then fall. Among the leading values of a large matrix p is so near 1 that few of the n are left.
func (f *zMatrixForm) terms(pMinusOne *big.Float, prec uint) int {
	const marginBits = 32 // for the sum of the terms that are left out, which fall ever faster
	logPMinusOne := bigmath.Log2(pMinusOne)
	logTerm, logLargest := 0.0, 0.0 // relative to term 1, which leads the derivative
	for j := 2; j < f.N; j++ {
		logTerm += logPMinusOne + math.Log2(float64(f.N-j)*float64(f.M+j)/(float64(j)*float64(j+1)))
		logLargest = max(logLargest, logTerm)
		if logTerm < logLargest-float64(prec+marginBits) {
			return j
		}
	}
	return f.N
}

func (f *zMatrixForm) extendCoefficients(count int) {
	for j := len(f.coefficients); j < count; j++ {
		f.coefficients = withLen(f.coefficients, j+1)
		previous := &f.coefficients[j-1]
		c := reset(&f.coefficients[j], previous.Prec())
		c.Mul(previous, bigmath.Int(int64(f.N-j)*int64(f.M+j)))
		c.Quo(c, bigmath.Int(int64(j)*int64(j+1)))
	}
}

// setPoint evaluates the functions of p = x/t.
func (f *zMatrixForm) setPoint(at *point, x, t *big.Float, s *scratch) {
	for _, value := range [...]*big.Float{&at.c, &at.slope, &at.w, &at.d, &at.e, &at.f, &at.g} {
		reset(value, s.prec)
	}
	pMinusOne := s.first.Quo(s.sum.Sub(x, t), t)
	p := s.second.Add(pMinusOne, one)
	terms := min(f.terms(pMinusOne, s.prec), len(f.coefficients))
	for j := terms - 1; j >= 0; j-- { // Horner's rule, for c and its derivative
		at.slope.Add(s.product.Mul(&at.slope, pMinusOne), &at.c)
		at.c.Add(s.product.Mul(&at.c, pMinusOne), &f.coefficients[j])
	}
	at.slope.Set(s.product.Mul(&at.slope, p))

	oneMinusP := pMinusOne.Neg(pMinusOne)
	lambda := bigmath.Int(int64(f.N-1) * int64(f.M+1))
	at.w.Mul(oneMinusP, &at.slope)
	at.d.Mul(oneMinusP, &at.c)
	at.g.Mul(p, &at.c)
	at.e.Add(s.product.Mul(&at.g, lambda), s.sum.Mul(&at.w, bigmath.Int(f.a())))
	at.f.Mul(oneMinusP, &at.w)
}

// fillRow sets row j of M: T(pⱼ, pₖ) for each later k, and then uⱼ and wⱼ.
func (f *zMatrixForm) fillRow(row []big.Float, j int, linear, quadratic *big.Float, s *scratch) {
	i, p := len(f.x), &f.points[j]
	// The functions of pⱼ, each times the constants that stand beside it in T.
	s.vector = resize(s.vector, 5, s.prec)
	ownW := double(s.vector[0].Mul(&p.w, linear))
	ownE := s.vector[1].Mul(&p.e, linear)
	ownD := s.vector[2].Mul(&p.d, linear)
	ownF := double(s.vector[3].Mul(&p.f, quadratic))
	ownG := double(s.vector[4].Mul(&p.g, quadratic))
	for k := j + 1; k < i; k++ {
		q, inverseGap := &f.points[k], &f.inverseGaps[j][k-j-1]
		s.sum.Sub(s.other.Mul(ownF, &q.g), s.product.Mul(ownG, &q.f))
		secondTerm := s.first.Mul(&s.sum, inverseGap)

		s.sum.Add(s.other.Mul(ownW, &q.w), s.product.Mul(ownE, &q.d))
		firstTerm := s.other.Add(&s.sum, s.product.Mul(ownD, &q.e))
		row[k].Mul(s.second.Add(firstTerm, secondTerm), inverseGap)
	}
	row[i].Set(&p.c)
	row[i+1].Set(&p.slope)
}
